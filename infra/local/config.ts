import { join, resolve } from "node:path";
import { type AllowList, parseAllowList, withoutBrackets } from "../../protocol/address-policy.ts";
import { numberSetting } from "../../protocol/report-service.ts";
import { parseTrustedProxies, type TrustedProxies } from "../http/caller.ts";
import { allWorkers } from "../workers/configs.ts";

export interface StackConfig {
  dataDir: string;
  logDir: string;
  host: string;
  port: number;
  nodes: number;
  /** Only when the operator chose one. */
  adminToken: string | undefined;
  trustedProxies: TrustedProxies;
  allowPrivate: AllowList;
}

function wholeNumber(env: NodeJS.ProcessEnv, name: string, fallback: number, max: number): number {
  const text = env[name];
  if (!text) return fallback;
  if (/^\d+$/.test(text) && Number(text) <= max) return Number(text);
  throw new Error(`${name} must be a whole number from 0 to ${max}, not "${text}".`);
}

/** A Worker's setting is a number if its default is one. The gateway's are all durations. */
function checkWorkerNumbers(env: NodeJS.ProcessEnv): void {
  for (const [index, { vars }] of allWorkers().entries()) {
    for (const [name, usual] of Object.entries(vars)) {
      const text = env[name]?.trim();
      if (!text || !/^\d+$/.test(usual)) continue;
      if (index > 0) numberSetting(env, name, Number(usual));
      else if (!Number.isSafeInteger(Number(text)) || Number(text) < 10) {
        throw new Error(`${name} must be a whole number of milliseconds, at least 10, not "${text}".`);
      }
    }
  }
}

/** The settings that a Worker could not serve a single request with. */
export function checkWorkerSettings(env: NodeJS.ProcessEnv): void {
  const { FOXGATE_ADMIN_TOKEN: adminToken, FOXGATE_PUBLIC_URL: publicUrl } = env;
  if (adminToken && !/^[!-~]+$/.test(adminToken)) {
    throw new Error("FOXGATE_ADMIN_TOKEN travels in a header, so it must be ASCII without spaces.");
  }
  if (publicUrl && !/^https?:$/.test(URL.parse(publicUrl)?.protocol ?? "")) {
    throw new Error(`FOXGATE_PUBLIC_URL must be an http or https URL, not "${publicUrl}".`);
  }
  parseAllowList(env.FOXGATE_ALLOW_PRIVATE ?? "");
  checkWorkerNumbers(env);
}

/** Checks the stack's own settings before anything starts. A node checks its own. */
export function readStackConfig(env: NodeJS.ProcessEnv): StackConfig {
  const { FOXGATE_ADMIN_TOKEN: adminToken, FOXGATE_TELEMETRY: telemetry } = env;
  checkWorkerSettings(env);
  if (telemetry && telemetry !== "on" && telemetry !== "off") {
    throw new Error(`FOXGATE_TELEMETRY must be on or off, not "${telemetry}".`);
  }
  const dataDir = resolve(env.FOXGATE_DATA_DIR || ".foxgate");
  return {
    dataDir,
    logDir: join(dataDir, "logs"),
    host: withoutBrackets(env.FOXGATE_HOST || "127.0.0.1"),
    port: wholeNumber(env, "FOXGATE_PORT", 8787, 65_535),
    nodes: wholeNumber(env, "FOXGATE_NODES", 1, 64),
    adminToken: adminToken || undefined,
    allowPrivate: parseAllowList(env.FOXGATE_ALLOW_PRIVATE ?? ""),
    trustedProxies: parseTrustedProxies(env.FOXGATE_TRUSTED_PROXY ?? ""),
  };
}
