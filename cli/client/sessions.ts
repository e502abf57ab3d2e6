import { ACTIONS, type ActionType } from "../../protocol/actions.ts";
import { isRecord } from "../../protocol/json-text.ts";
import { actionsRequestSchema, sessionRequestSchema } from "../../protocol/sessions.ts";
import type { Action, ActionResult, ActionValue, Session } from "../../sdk/index.ts";
import { givesArtifacts, saveArtifacts } from "./artifacts.ts";
import { assignment, type Call, type Outcome } from "./define.ts";
import { CommandError, EXIT, interruption } from "./exit.ts";
import { type Fields, SESSION_FLAGS, withFieldFlags } from "./field-flags.ts";
import { readJson } from "./json-input.ts";
import { shownSession } from "./outcomes.ts";
import { warningLine } from "./page-report.ts";
import { problemWith, readFields, urlArgument } from "./task-fields.ts";
import { note, safeJson } from "./terminal.ts";

export interface OpenFlags {
  session?: string;
}

export interface ActFlags {
  keepGoing?: boolean;
  dir: string;
}

export async function openSession({ foxgate, args: [address], flags }: Call<OpenFlags>): Promise<Outcome> {
  const request = withFieldFlags(await readFields("--session", flags.session), SESSION_FLAGS, flags);
  if (address) request.url = urlArgument(address);
  const problem = problemWith(request, sessionRequestSchema);
  if (problem) throw new CommandError(problem);
  const signal = interruption("Interrupted. See whether it opened with: foxgate sessions list --status open");
  const session: Session = (await foxgate.sessions.create(request, { signal })).info;
  return shownSession(session, `It is charged by the minute until: foxgate sessions close ${session.id}`);
}

/** `fill selector=#zip text=10115`. A field that takes text gets it as it was typed. */
function actionFromWords(type: string, pairs: string[]): Fields {
  const known = Object.hasOwn(ACTIONS, type) ? ACTIONS[type as ActionType].input.shape : {};
  const schemas = new Map<string, { safeParse(value: unknown): { success: boolean } }>(Object.entries(known));
  const fields = pairs.map((pair) => {
    const [name, value] = assignment(pair);
    const text = pair.slice(name.length + 1);
    const takes = (one: unknown): boolean => schemas.get(name)?.safeParse(one).success === true;
    return [name, takes(value) || !takes(text) ? value : text];
  });
  return { ...Object.fromEntries(fields), type };
}

async function requestFrom([first = "", ...pairs]: string[]): Promise<Fields> {
  if (/^[a-z]\w*$/i.test(first)) return { actions: [actionFromWords(first, pairs)] };
  if (pairs.length > 0) throw new CommandError("Give the actions as one argument: put quotes around the JSON.");
  const json = await readJson(first, "The list of actions");
  return isRecord(json) && "actions" in json ? json : { actions: [json].flat() };
}

function valueText(action: Action, value: unknown): string {
  if (action.type === "snapshot") {
    const { text, nextOffset } = value as ActionValue<"snapshot">;
    if (nextOffset !== null) note(`The snapshot goes on at offset=${nextOffset}.`);
    return text;
  }
  if (givesArtifacts(action) || (value === null && ACTIONS[action.type].value.def.type === "null")) return "";
  return typeof value === "string" ? value : safeJson(value ?? null);
}

/** The values for standard output. Failures and warnings go to standard error. */
function report(actions: Action[], results: ActionResult[]): string {
  const texts = actions.flatMap((action, at) => {
    const [result, name] = [results[at], `${at + 1}. ${action.type}`];
    if (!result) note(`${name} was not run.`);
    else if (!result.ok) note(`foxgate: ${name} failed (${result.error.code}): ${result.error.message}`);
    if (!result?.ok) return [];
    for (const warning of result.warnings ?? []) note(warningLine(warning));
    const text = valueText(action, result.value);
    return text ? [{ name, text }] : [];
  });
  return texts.map(({ name, text }) => (texts.length > 1 ? `== ${name} ==\n${text}` : text)).join("\n\n");
}

export async function act({ foxgate, args: [id, ...words], flags }: Call<ActFlags>): Promise<Outcome> {
  const request = { ...(await requestFrom(words)), ...(flags.keepGoing && { stopOnError: false }) };
  const problem = problemWith(request, actionsRequestSchema);
  if (problem) throw new CommandError(problem);
  const { actions, stopOnError } = request as { actions: Action[]; stopOnError?: boolean };
  const signal = interruption("Interrupted. Actions that were sent run on.");
  const results: ActionResult[] = await foxgate.sessions.act(id, actions, { stopOnError, signal });
  const text = report(actions, results);
  const destination = { folder: flags.dir, prefix: `${id}-${Date.now()}` };
  const saved = await saveArtifacts(foxgate, { result: { actions: results }, actions }, destination, signal);
  for (const path of saved) note(`Saved ${path}`);
  return { data: { results }, text, exitCode: results.every(({ ok }) => ok) ? undefined : EXIT.failed };
}
