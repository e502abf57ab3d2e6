import { createHash } from "node:crypto";
import { formatAllowList } from "../../protocol/address-policy.ts";
import type { EngineOffer, NodeSettings } from "../../protocol/node-messages.ts";
import { DEFAULT_JOB_LIMITS, MIB } from "./browsers/bounds/job-limits.ts";
import { describeSandbox, protectionOf } from "./browsers/sandbox/protection.ts";
import type { NodeConfig } from "./config.ts";

/** The gateway drops all of a hello's settings if one is longer. */
const MAX_VALUE_LENGTH = 2000;

/** A value that is too long to state can still be compared. */
function bounded(value: string): string {
  if (value.length <= MAX_VALUE_LENGTH) return value;
  return `(${value.length} characters, SHA-256 ${createHash("sha256").update(value).digest("hex").slice(0, 12)})`;
}

/** A default is marked, so that the command printed for a new node can leave it out. */
function jobLimit({ jobLimits }: NodeConfig, name: keyof NodeConfig["jobLimits"], unit: number): string {
  return `${jobLimits[name] / unit}${jobLimits[name] === DEFAULT_JOB_LIMITS[name] ? " (default)" : ""}`;
}

/** What the node tells the gateway of its settings, so that the operator can see where a pool's nodes differ. */
export const statedSettings = (config: NodeConfig, [offer]: readonly EngineOffer[] = []): NodeSettings => ({
  FOXGATE_ENGINE: config.engine,
  FOXGATE_ALLOW_PRIVATE: bounded(formatAllowList(config.allowPrivate)),
  FOXGATE_JOB_MEMORY_MB: jobLimit(config, "memoryBytes", MIB),
  FOXGATE_JOB_DISK_MB: jobLimit(config, "diskBytes", MIB),
  FOXGATE_JOB_TABS: jobLimit(config, "tabs", 1),
  FOXGATE_JOB_CONSOLE_MB: jobLimit(config, "consoleBytes", MIB),
  // What the default engine really runs with, which may be less than was asked for. Its user is no difference.
  ...(protectionOf(offer) && { FOXGATE_BROWSER_SANDBOX: describeSandbox(offer).replace(/,.*/, "") }),
});
