// What a page gave, or showed when it failed, as text.
import { ARTIFACT_OUTPUTS, OUTPUT_NAMES } from "../../protocol/outputs.ts";
import type { ConsoleEntry, Diagnostics, NetworkEntry, TaskResult, Warning } from "../../sdk/index.ts";
import { safeJson, safeLine } from "./terminal.ts";

/** Of each list in the diagnostics. --json has them all. */
const SHOWN_ENTRIES = 10;

export const warningLine = ({ code, message }: Warning): string => `Warning (${code}): ${message}`;

const consoleLine = ({ level, text }: ConsoleEntry): string => safeLine(`${level}: ${text}`);
const requestLine = ({ method, url, statusCode, error }: NetworkEntry): string =>
  safeLine([statusCode, error, method, url].filter(Boolean).join(" "));

export const pageLine = ({ url, statusCode, title }: Diagnostics): string =>
  `${url}${statusCode === null ? "" : `, HTTP ${statusCode}`}${title ? `, "${title}"` : ""}`;

function labelled(label: string, lines: string[]): string[] {
  const more = lines.length > SHOWN_ENTRIES ? [`and ${lines.length - SHOWN_ENTRIES} more`] : [];
  return [...lines.slice(0, SHOWN_ENTRIES), ...more].map((line) => `  ${label}: ${line}`);
}

export function diagnosticsLines(diagnostics: Diagnostics): string[] {
  const { failedRequests = [], console = [], actions = [], screenshot, trace } = diagnostics;
  const failedActions = actions.flatMap((result, at) => (result.ok ? [] : `number ${at + 1}, ${result.error.code}`));
  return [
    `  Page: ${pageLine(diagnostics)}`,
    ...labelled("Failed action", failedActions),
    ...labelled("Failed request", failedRequests.map(requestLine)),
    ...labelled("Console", console.filter(({ level }) => /error/.test(level)).map(consoleLine)),
    ...(screenshot ? [`  Screenshot: ${screenshot.url}`] : []),
    ...(trace ? [`  Trace: ${trace.url}`] : []),
  ].map(safeLine);
}

/** The outputs that are not files, in the order of `asked`. */
export function pageText(result: TaskResult, asked: readonly (keyof TaskResult)[] = OUTPUT_NAMES): string {
  const names = [...new Set(asked), "extract" as const, "actions" as const].filter(
    (name) => result[name] !== undefined && !ARTIFACT_OUTPUTS.some((artifact) => artifact === name),
  );
  const texts = names.map((name) => {
    const value = result[name];
    if (name === "links" || name === "images") return result[name]?.map((one) => one.url).join("\n");
    if (name === "transcript") return result.transcript?.text ?? "";
    if (name === "console") return result.console?.map(consoleLine).join("\n");
    if (name === "network") return result.network?.map(requestLine).join("\n");
    return typeof value === "string" ? value : safeJson(value);
  });
  return names.length === 1 ? (texts[0] ?? "") : names.map((name, at) => `== ${name} ==\n${texts[at]}`).join("\n\n");
}
