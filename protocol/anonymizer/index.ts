import { ENGINES } from "../browser-options.ts";
import { FAILURE_CODES } from "../errors.ts";
import { COUNTER_NAMES, type Counters, type CrashReport, REPORT_LIMITS, type TelemetryEvent } from "../reports.ts";
import { anonymizeSite, anonymizeUrl, type HostHasher } from "./sites.ts";
import { anonymizeText } from "./text.ts";

// A node runs these before it sends, and the Workers run them again on what arrives.

export { anonymizeSite, type HostHasher, withSiteKey } from "./sites.ts";

export type AnonymousEvent = TelemetryEvent & { engine: string; site: string };
export type AnonymousReport = CrashReport & { stack: string; url: string | null; counters: Counters };

const OUTCOMES = ["succeeded", "failed", "cancelled", "escalated", ...FAILURE_CODES];
const MAX_COUNTERS = 50;

const oneOf = (allowed: readonly string[], label: string): string => (allowed.includes(label) ? label : "other");

const anonymizeVersion = (version: string): string =>
  /^\d{1,4}\.\d{1,4}\.\d{1,4}(?:-(?:alpha|beta|rc|dev)(?:\.\d{1,4})?)?(?![\d.])/.exec(version)?.[0] ?? "other";

const isCounter = (name: string): boolean =>
  /^status[1-5]\d\d$/.test(name) || (COUNTER_NAMES as readonly string[]).includes(name);

export function anonymizeEvent(event: TelemetryEvent, hash: HostHasher): AnonymousEvent {
  return {
    name: oneOf(["task", "session"], event.name),
    outcome: oneOf(OUTCOMES, event.outcome),
    engine: oneOf([...ENGINES, "http", "none"], event.engine ?? "none"),
    site: anonymizeSite(event.site, hash),
    durationMs: Math.min(Math.max(Math.round(event.durationMs) || 0, 0), REPORT_LIMITS.durationMs),
    version: anonymizeVersion(event.version),
  };
}

export function anonymizeReport(report: CrashReport, hash: HostHasher): AnonymousReport {
  const counters = Object.entries(report.counters ?? {}).filter(([name]) => isCounter(name));
  return {
    kind: report.kind,
    message: anonymizeText(report.message, hash, REPORT_LIMITS.messageLength).trim() || "No message",
    stack: anonymizeText(report.stack ?? "", hash, REPORT_LIMITS.stackLength),
    version: anonymizeVersion(report.version),
    url: report.url ? anonymizeUrl(report.url, hash) : null,
    counters: Object.fromEntries(counters.slice(0, MAX_COUNTERS)),
  };
}
