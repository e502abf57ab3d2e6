// The child process that owns Miniflare and workerd. Miniflare exits the process on any signal, which would leave the
// parent no time to drain its nodes; and when the parent is killed, this process is still there to end workerd.
import { stop as stopBundler } from "esbuild";
import { allWorkers, type WorkerConfig } from "../workers/configs.ts";
import { startRuntime } from "../workers/runtime.ts";
import { migrateAhead } from "./migrate-ahead.ts";

export interface RuntimeRequest {
  stateDir: string;
  secrets: Record<string, string>;
  atRest: boolean;
}

export interface RuntimeReady {
  port: number;
  restarted: boolean;
}

function fail(error: Error): never {
  console.error(`foxgate: ${error.message.replace(/\s+/g, " ")}`);
  process.exit(1);
}

/** Without its objects, whose alarms would run out the leases of nodes that cannot reach it. */
const resting = (worker: WorkerConfig): WorkerConfig => ({
  ...worker,
  durable_objects: { bindings: [] },
  assets: undefined,
});

async function run({ stateDir, secrets, atRest }: RuntimeRequest): Promise<void> {
  const announce = (restarted: boolean): void => {
    process.send?.({ port: runtime.port, restarted } satisfies RuntimeReady);
  };
  const workers = atRest ? allWorkers().map(resting) : allWorkers();
  const recordMigrations = await migrateAhead(workers, stateDir);
  const runtime = await startRuntime({
    workers,
    env: process.env,
    secrets,
    stateDir,
    log: (line) => console.log(`${new Date().toISOString()} ${line}`),
    onRestart: () => announce(true),
  });
  recordMigrations();
  await stopBundler();
  announce(false);
  // Miniflare restarts a dead workerd on the same ports, and tells of a failure to do so only here.
  setInterval(() => runtime.miniflare.ready.catch(fail), 1000);
}

process.on("disconnect", () => process.exit(0));
process.once("message", (request: RuntimeRequest) => run(request).catch(fail));
