import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { CommandError } from "../exit.ts";

const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException).code;

function isRunning(pid: number): boolean {
  try {
    return pid > 0 && pid !== process.pid && process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === "EPERM";
  }
}

/** Keeps two runs from writing one results file. Gives the function that lets go. */
export function lock(path: string): () => void {
  for (;;) {
    try {
      writeFileSync(path, String(process.pid), { flag: "wx" });
      return () => rmSync(path, { force: true });
    } catch (error) {
      if (codeOf(error) !== "EEXIST") throw error;
    }
    const pid = Number(readFileSync(path, "utf8"));
    if (isRunning(pid)) throw new CommandError(`Process ${pid} is already running this batch. If not, delete ${path}.`);
    rmSync(path, { force: true });
  }
}
