import { randomBytes } from "node:crypto";
import { resolve } from "node:path";
import { parseTrustedProxies } from "../../infra/http/caller.ts";
import { startFront } from "../../infra/http/front.ts";
import { readWorkerConfig, WORKERS_FOLDER } from "../../infra/workers/configs.ts";
import { startRuntime } from "../../infra/workers/runtime.ts";
import { callersOf } from "./callers.ts";

export interface WorkerOptions {
  /** Vars and secrets for the Worker, and FOXGATE_ALLOW_PRIVATE and FOXGATE_TRUSTED_PROXY for what surrounds it. */
  env?: Record<string, string>;
  /** Keeps state on disk, for a later `startWorker` to find. */
  stateDir?: string;
  /** Workers that it is bound to as services. */
  alongside?: string[];
  port?: number;
  inspectorPort?: number;
}

export type TestWorker = Awaited<ReturnType<typeof startWorker>>;

/** Runs one Worker from this process, as `foxgate up` would. `name` is a folder in workers/, or an absolute one. */
export async function startWorker(name: string, options: WorkerOptions = {}) {
  const { env = {}, stateDir, alongside = [], port = 0, inspectorPort } = options;
  const secrets = {
    FOXGATE_MASTER_KEY: randomBytes(32).toString("hex"),
    FOXGATE_ADMIN_TOKEN: `fga_${randomBytes(24).toString("hex")}`,
    FOXGATE_ALLOW_PRIVATE: "127.0.0.1",
    ...env,
  };
  const lines: string[] = [];
  const runtime = await startRuntime({
    workers: [name, ...alongside].map((folder) => readWorkerConfig(resolve(WORKERS_FOLDER, folder))),
    env: secrets,
    secrets,
    stateDir,
    inspectorPort,
    log: (line) => lines.push(line),
  });
  const trustedProxies = parseTrustedProxies(env.FOXGATE_TRUSTED_PROXY ?? "");
  const front = await startFront({ host: "127.0.0.1", port, trustedProxies });
  front.routeTo(runtime.port);
  return {
    ...callersOf(front.url, secrets.FOXGATE_ADMIN_TOKEN),
    /** Its `env`: D1 databases, buckets and Durable Object namespaces, usable from the test. */
    // biome-ignore lint/suspicious/noExplicitAny: each Worker has its own bindings
    bindings: await runtime.miniflare.getBindings<Record<string, any>>(),
    miniflare: runtime.miniflare,
    logs: () => lines.join("\n"),
    async stop() {
      front.close();
      await runtime.stop();
    },
  };
}
