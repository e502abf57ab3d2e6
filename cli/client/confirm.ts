import { createInterface } from "node:readline/promises";
import { CommandError } from "./exit.ts";
import { note } from "./terminal.ts";

/** Has the person type one of the answers. Without a terminal there is nobody to ask, so it refuses. */
export async function confirmByTyping(warning: string, what: string, answers: string[]): Promise<void> {
  if (!process.stdin.isTTY) throw new CommandError(`${warning} Add --yes to confirm.`);
  note(warning);
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const typed = await terminal.question(`Type ${what} to confirm: `).catch(() => "");
  terminal.close();
  if (!answers.includes(typed.trim())) throw new CommandError(`That is not ${what}, so nothing was changed.`);
}
