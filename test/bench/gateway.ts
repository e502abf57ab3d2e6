import { makeTempDir, removeDir } from "../support/cli.ts";
import { bodyOf } from "../support/client.ts";
import { startWorker } from "../support/worker.ts";
import { roleOf, treeOf } from "./processes.ts";

const LIMITS = { requestsPerMinute: 1e6, burst: 1e6, concurrency: 1e4, maxQueued: 1e6 };

/** A gateway without nodes, with its state on disk. `worker` is a folder, as `startWorker` takes it. */
export async function startGateway(worker = "gateway") {
  const stateDir = makeTempDir();
  const earlier = treeOf(process.pid);
  const gateway = await startWorker(worker, { stateDir });
  return {
    ...gateway,
    workerdPid: treeOf(process.pid).find((pid) => !earlier.includes(pid) && roleOf(pid) === "workerd") as number,
    async createAccount() {
      const request = { name: "Benchmark", credits: 1e9, limits: LIMITS };
      const { id, key } = bodyOf(await gateway.admin.post("/v1/admin/accounts", request));
      return { id: id as string, ...gateway.client(key) };
    },
    async stop() {
      await gateway.stop();
      removeDir(stateDir);
    },
  };
}
