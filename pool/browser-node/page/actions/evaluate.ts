import { Script } from "node:vm";
import { LIMITS } from "../../../../protocol/limits.ts";
import { actionFailed, tooLarge } from "../../support/failures.ts";
import type { Handler } from "./step.ts";

type Evaluated = { json: string } | { thrown: string } | { unserializable: true } | { tooLarge: true };

/** Only parses: the script never runs in this process. */
function syntaxErrorIn(source: string): string | undefined {
  try {
    new Script(source);
    return undefined;
  } catch (error) {
    return (error as Error).message;
  }
}

/** The script as an async function. Deciding its form here means that the page runs it exactly once. */
function asFunction(script: string): string {
  const expression = `async () => (\n${script.trimEnd().replace(/;$/, "")}\n)`;
  if (!syntaxErrorIn(expression)) return expression;
  const body = `async () => {\n${script}\n}`;
  const problem = syntaxErrorIn(body);
  if (problem) throw actionFailed("script_error", `The script is not valid JavaScript: ${problem}.`);
  return body;
}

/** Runs in the page, so that an oversized value never crosses to the node. */
async function settle(run: () => Promise<unknown>, limit: number): Promise<Evaluated> {
  let value: unknown;
  try {
    value = await run();
    if (typeof value === "function") value = await value();
  } catch (error) {
    return { thrown: String(error).slice(0, 500) };
  }
  try {
    const json = JSON.stringify(value, (_key, part) => (typeof part === "bigint" ? String(part) : part)) ?? "null";
    return json.length > limit ? { tooLarge: true } : { json };
  } catch {
    return { unserializable: true };
  }
}

export const evaluate: Handler<"evaluate"> = async ({ script }, { tab, scope, signal }) => {
  const call = `(${settle})(${asFunction(script)}, ${LIMITS.outputBytes})`;
  const prefix = scope.lease.mainWorldPrefix ?? "";
  // Playwright's first call in a document sets it up and cannot be stopped, so the script could start past its deadline.
  await tab.page.evaluate(`${prefix}0`);
  signal.throwIfAborted();
  const result = await tab.page.evaluate<Evaluated>(prefix + call);
  if ("thrown" in result) throw actionFailed("script_error", `The script threw ${result.thrown}`);
  if ("unserializable" in result) throw actionFailed("script_error", "The script's value cannot be written as JSON.");
  if ("tooLarge" in result || Buffer.byteLength(result.json) > LIMITS.outputBytes) throw tooLarge("script's value");
  return JSON.parse(result.json);
};
