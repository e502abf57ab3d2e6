export type Environment = Record<string, string | undefined>;

export interface ReportingSettings {
  enabled: boolean;
  reportsPerHour: number;
  flushMs: number;
  eventsUrl: string;
  reportUrl: string;
  siteKey: string | undefined;
}

function wholeNumber(env: Environment, name: string, usual: number, least: number): number {
  const text = env[name]?.trim() || String(usual);
  if (/^\d{1,9}$/.test(text) && Number(text) >= least) return Number(text);
  throw new Error(`${name} must be a whole number, at least ${least}.`);
}

function isEnabled(env: Environment): boolean {
  const choice = env.FOXGATE_TELEMETRY?.trim() || "on";
  // A mistyped opt-out must not be taken for consent.
  if (!/^(on|true|yes|1|off|false|no|0)$/i.test(choice)) throw new Error("FOXGATE_TELEMETRY must be on or off.");
  return /^(on|true|yes|1)$/i.test(choice) && /^(|0|false|no|off)$/i.test(env.DO_NOT_TRACK?.trim() ?? "");
}

export function readReportingSettings(env: Environment, gatewayUrl: string): ReportingSettings {
  const endpoint = (name: string, path: string): string => {
    const base = env[name]?.trim() || gatewayUrl;
    if (!/^https?:\/\//.test(base) || !URL.canParse(base)) throw new Error(`${name} must be an http or https URL.`);
    return new URL(path, base).href;
  };
  return {
    enabled: isEnabled(env),
    reportsPerHour: wholeNumber(env, "FOXGATE_REPORTS_PER_HOUR", 10, 0),
    flushMs: wholeNumber(env, "FOXGATE_TELEMETRY_FLUSH_MS", 5000, 100),
    eventsUrl: endpoint("FOXGATE_TELEMETRY_URL", "/telemetry/events"),
    reportUrl: endpoint("FOXGATE_CRASHES_URL", "/crashes/report"),
    siteKey: env.FOXGATE_SITE_KEY || undefined,
  };
}
