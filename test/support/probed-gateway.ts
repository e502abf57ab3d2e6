import { readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { WORKERS_FOLDER } from "../../infra/workers/configs.ts";
import { makeTempDir, removeDir } from "./cli.ts";
import { bodyOf } from "./client.ts";
import { startWorker } from "./worker.ts";

export interface Fault {
  /** A pattern for the call: `r2.put`, `POOLS.report`, or `d1 ` followed by its SQL. */
  match: string;
  times: number;
  /** Whether the call takes effect before it throws. */
  after?: boolean;
  /** Whether the error is one that the platform says to retry. */
  passing?: boolean;
}

export type ProbedGateway = Awaited<ReturnType<typeof startProbedGateway>>;

export async function startProbedGateway(env: Record<string, string> = {}) {
  const folder = makeTempDir();
  const source = join(WORKERS_FOLDER, "gateway");
  const config = JSON.parse(readFileSync(join(source, "wrangler.json"), "utf8"));
  for (const database of config.d1_databases) database.migrations_dir = resolve(source, database.migrations_dir);
  const main = join(import.meta.dirname, "probed-worker.ts");
  writeFileSync(join(folder, "wrangler.json"), JSON.stringify({ ...config, main, assets: undefined }));
  const worker = await startWorker(folder, { env });
  return {
    ...worker,
    /** Sets the faults to come, and gives the calls made since the last time. */
    probe: async (...faults: Fault[]): Promise<{ calls: { label: string; sql: string[] }[] }> =>
      bodyOf(await worker.client().post("/probe", faults)),
    faultsLeft: async (): Promise<number> => bodyOf(await worker.client().get("/probe")),
    async stop() {
      await worker.stop();
      removeDir(folder);
    },
  };
}
