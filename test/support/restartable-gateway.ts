import { newAdminToken, newMasterKey } from "../../infra/local/secrets.ts";
import { callersOf } from "./callers.ts";
import { makeTempDir, removeDir } from "./cli.ts";
import { startWorker, type TestWorker, type WorkerOptions } from "./worker.ts";

export type RestartableGateway = Awaited<ReturnType<typeof startRestartableGateway>>;

/** The gateway in workerd, run from this process, with an address and a state that outlast a kill. */
export async function startRestartableGateway(options: Pick<WorkerOptions, "env"> = {}) {
  const stateDir = makeTempDir();
  const env = { FOXGATE_MASTER_KEY: newMasterKey(), FOXGATE_ADMIN_TOKEN: newAdminToken(), ...options.env };
  let worker: TestWorker | undefined = await startWorker("gateway", { env, stateDir });
  const { url, adminToken } = worker;

  /** Miniflare ends workerd with SIGKILL, so this is a power cut. */
  async function kill() {
    await worker?.stop();
    worker = undefined;
  }

  return {
    ...callersOf(url, adminToken),
    get bindings() {
      return (worker as TestWorker).bindings;
    },
    kill,
    /** Starts again on the same port and data, killing first if need be. */
    async restart({ env: changes }: Pick<WorkerOptions, "env"> = {}) {
      await kill();
      const port = Number(new URL(url).port);
      worker = await startWorker("gateway", { env: { ...env, ...changes }, stateDir, port });
    },
    async stop() {
      await kill();
      removeDir(stateDir);
    },
  };
}
