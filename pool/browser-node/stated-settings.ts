import { createHash } from "node:crypto";
import { formatAllowList } from "../../protocol/address-policy.ts";
import type { NodeSettings } from "../../protocol/node-messages.ts";
import type { NodeConfig } from "./config.ts";

/** The gateway drops all of a hello's settings if one is longer. */
const MAX_VALUE_LENGTH = 2000;

/** A value that is too long to state can still be compared. */
function bounded(value: string): string {
  if (value.length <= MAX_VALUE_LENGTH) return value;
  return `(${value.length} characters, SHA-256 ${createHash("sha256").update(value).digest("hex").slice(0, 12)})`;
}

/** What the node tells the gateway of its settings, so that the operator can see where a pool's nodes differ. */
export const statedSettings = (config: NodeConfig): NodeSettings => ({
  FOXGATE_ENGINE: config.engine,
  FOXGATE_ALLOW_PRIVATE: bounded(formatAllowList(config.allowPrivate)),
});
