import { createHmac } from "node:crypto";
import { hostname } from "node:os";
import manifest from "../../../package.json" with { type: "json" };
import type { AnonymousEvent, AnonymousReport, HostHasher } from "../../../protocol/anonymizer/index.ts";
import { anonymizeEvent, anonymizeReport } from "../../../protocol/anonymizer/index.ts";
import type { CrashReport } from "../../../protocol/reports.ts";
import type { TaskOutcome } from "../jobs/services.ts";

// Everything that leaves a node is built here, and `foxgate telemetry preview` builds with the same functions.

export type Incident = Omit<CrashReport, "version">;

const MAX_TEXT = 200_000;

const hasherFor =
  (key: string | undefined): HostHasher =>
  (host) =>
    key && createHmac("sha256", key).update(host).digest("hex");

export function buildEvent({ outcome, engine, url, durationMs }: TaskOutcome, key: string | undefined): AnonymousEvent {
  const event = { name: "task", outcome, engine: engine ?? "http", site: url, durationMs, version: manifest.version };
  return anonymizeEvent(event, hasherFor(key));
}

/** No pattern can tell that a plain word is this machine's name, so it is taken out by name. */
function withoutMachineName(text: string): string {
  const name = hostname()
    .replace(/[^\w.-]/g, "")
    .replaceAll(".", "\\.");
  const pattern = RegExp(`(?<![\\w/])${name}(?![\\w/]|:[a-z])`, "gi");
  // Cuts between words: half a secret would not be recognised as one.
  const bounded = text.length > MAX_TEXT ? text.slice(0, Math.max(text.lastIndexOf(" ", MAX_TEXT), 0)) : text;
  return name.length < 4 ? bounded : bounded.replace(pattern, "<machine>");
}

export function buildReport(incident: Incident, key: string | undefined): AnonymousReport {
  const text = { message: withoutMachineName(incident.message), stack: withoutMachineName(incident.stack ?? "") };
  const vitals = {
    uptimeSeconds: Math.round(process.uptime()),
    memoryMb: Math.round(process.memoryUsage.rss() / 2 ** 20),
  };
  const counters = { ...vitals, ...incident.counters };
  return anonymizeReport({ ...incident, ...text, counters, version: manifest.version }, hasherFor(key));
}

/** What was thrown may be anything. Only an Error's text is taken: another value could be a customer's data. */
export function describeError(error: unknown): { message: string; stack: string } {
  if (!(error instanceof Error)) return { message: `A value of type ${typeof error} was thrown`, stack: "" };
  const cause = error.cause instanceof Error ? `\nCaused by ${error.cause.stack}` : "";
  return { message: String(error.message || error.name), stack: `${error.stack ?? ""}${cause}` };
}
