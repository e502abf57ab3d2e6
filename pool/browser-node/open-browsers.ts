import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import type { Logger } from "pino";
import { discoverEngines } from "./browsers/discover.ts";
import { createBrowserPool } from "./browsers/pool.ts";
import type { BrowserPool } from "./browsers/types.ts";
import type { NodeConfig } from "./config.ts";
import { type Egress, openEgress } from "./network/egress/egress.ts";
import type { Reporting } from "./reporting/index.ts";
import { errorText } from "./support/error-text.ts";

/** A node's pool, with every engine that the machine has. */
export async function openBrowsers(
  config: NodeConfig,
  logger: Logger,
  reporting: Reporting,
): Promise<BrowserPool<Egress>> {
  const { engine, browserPath, dataDir, slots, browserIdleMs: idleCloseMs } = config;
  const tempDir = join(config.nodeDir, "tmp");
  await mkdir(tempDir, { recursive: true, mode: 0o700 }).catch((error: unknown) => {
    throw new Error(`FOXGATE_DATA_DIR must be a folder that the node can write to (${errorText(error)})`);
  });
  const engines = await discoverEngines({ engine, browserPath, dataDir });
  const onCrash = reporting.browserCrashed;
  return createBrowserPool({ engines, slots, openEgress, logger, tempDir, idleCloseMs, onCrash });
}
