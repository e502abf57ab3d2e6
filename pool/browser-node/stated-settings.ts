import type { NodeSettings } from "../../protocol/node-messages.ts";
import type { NodeConfig } from "./config.ts";

/** What the node tells the gateway of its settings, so that the operator can see where a pool's nodes differ. */
export const statedSettings = (config: NodeConfig): NodeSettings => ({ FOXGATE_ENGINE: config.engine });
