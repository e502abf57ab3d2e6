import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import WebSocket from "ws";
import { newAdminToken, newMasterKey } from "../../infra/local/secrets.ts";
import { LIMITS } from "../../protocol/limits.ts";
import { makeTempDir, removeDir } from "../support/cli.ts";
import { bodyOf } from "../support/client.ts";
import { startFakeNode } from "../support/fake-node.ts";
import { refuseWrites } from "../support/storage-outage.ts";
import { until } from "../support/until.ts";
import { startWorker, type TestWorker } from "../support/worker.ts";
import { check, type Options } from "./measure.ts";
import { figure, notes, printRatio, printValue } from "./report.ts";

const MOST_POOL_QUEUED = 200_000;
const RESULT = { html: "x".repeat(50_000) };
const LONG_LABEL = "x".repeat(60);
const BOUND = { atMost: 64 };

/** The heap and buffers of the gateway's isolate in MB, after a collection. Locally it holds the Worker and every object. */
async function isolateMb(gateway: TestWorker): Promise<number> {
  const url = new URL("/core:user:foxgate-gateway", await gateway.miniflare.getInspectorURL());
  const socket = new WebSocket(url, { origin: "http://localhost" });
  await once(socket, "open");
  let lastId = 0;
  function call(method: string): Promise<Record<string, number>> {
    const id = ++lastId;
    socket.send(JSON.stringify({ id, method }));
    return new Promise((resolve) => {
      socket.on("message", (data) => {
        const message = JSON.parse(String(data));
        if (message.id === id) resolve(message.result);
      });
    });
  }
  // workerd answers no collectGarbage, but a snapshot begins with one.
  await call("HeapProfiler.takeHeapSnapshot");
  const { usedSize, backingStorageSize = 0, embedderHeapUsedSize = 0 } = await call("Runtime.getHeapUsage");
  socket.close();
  return (usedSize + backingStorageSize + embedderHeapUsedSize) / 1e6;
}

/** Each account sends one batch, and each task names a long host of its own, until the pool refuses a single task. */
async function fill(gateway: TestWorker, batchTasks: number): Promise<number> {
  let [queued, accounts] = [0, 0];
  for (let size = batchTasks; size >= 1; accounts++) {
    const account = await gateway.createAccount({ credits: 1e6 });
    const tasks = Array.from({ length: size }, (_, at) => ({
      url: `https://${LONG_LABEL}.${LONG_LABEL}.${queued + at}.example/`,
      mode: "http",
    }));
    const answer = await account.post("/v1/batches", { tasks });
    if (answer.status === 503) size = Math.floor(size / 2);
    else queued += bodyOf(answer).taskIds.length;
  }
  notes.push(`The largest queue held ${queued.toLocaleString("en")} tasks of about ${figure(accounts)} accounts.`);
  return queued;
}

export async function poolMemory({ quick }: Options): Promise<void> {
  await using cleanup = new AsyncDisposableStack();
  const stateDir = cleanup.adopt(makeTempDir(), removeDir);
  const env = { FOXGATE_MASTER_KEY: newMasterKey(), FOXGATE_ADMIN_TOKEN: newAdminToken() };
  const start = () => startWorker("gateway", { env, stateDir, inspectorPort: 0 });
  let gateway = await start();
  cleanup.defer(() => gateway.stop());
  const pool = async () => bodyOf(await gateway.admin.get("/v1/admin/pools")).items[0];
  const maxPoolQueued = quick ? 2000 : MOST_POOL_QUEUED;
  bodyOf(await gateway.admin.patch("/v1/admin/settings", { maxPoolQueued }));
  await pool();
  const empty = [await isolateMb(gateway)];
  async function measure(state: string) {
    const used = [await isolateMb(gateway)];
    printValue(`Gateway isolate ${state}, MB`, used, BOUND);
    printRatio(`The same against an empty pool`, used, "empty", empty);
  }

  const queued = await fill(gateway, quick ? 200 : LIMITS.batchTasks);
  check(queued > maxPoolQueued && (await pool()).queued === queued, "the queue is not full");
  await measure("with the largest queue");

  const outage = Promise.withResolvers<void>();
  const onTask = (task) => outage.promise.then(() => node.succeed(task, RESULT));
  const node = await startFakeNode(gateway, { slots: { http: 64 }, onTask });
  const allowWrites = refuseWrites(stateDir, "d1");
  outage.resolve();
  await until(async () => (await pool()).paused && (await pool()).running === 0, { timeoutMs: 120_000 });
  await sleep(quick ? 1000 : 20_000);
  const { unsettled } = await pool();
  notes.push(`While D1 refused, dispatch paused at ${unsettled} unsettled results of 50 KB.`);
  await measure("while D1 refuses, too");

  node.disconnect();
  await gateway.stop();
  allowWrites();
  gateway = await start();
  await until(async () => (await pool()).unsettled === 0, { timeoutMs: 120_000 });
  check((await pool()).queued === queued - unsettled, "tasks were lost in the restart");
  await measure("after waking to both");
}
