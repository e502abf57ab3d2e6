import { pino } from "pino";
import { expect, onTestFinished, test } from "vitest";
import { Metrics } from "./metrics.ts";
import { serveOperator } from "./server.ts";

test("the operator's routes follow the node's state, and a busy port names the setting", async () => {
  let state = "starting";
  const metrics = new Metrics();
  const options = { host: "127.0.0.1", port: 0, metrics, logger: pino({ level: "silent" }), state: () => state };
  const server = await serveOperator(options);
  onTestFinished(() => server.close());
  const get = (path) => fetch(server.url + path);
  expect([(await get("/health")).status, (await get("/ready")).status]).toEqual([200, 503]);
  expect((await get("/other")).status).toBe(404);
  state = "ready";
  expect((await get("/ready")).status).toBe(200);

  metrics.watch("launches_total", "Launches", () => 3);
  metrics.taskEnded({ mode: "browser", outcome: "timeout", durationMs: 10, sentBytes: 1, receivedBytes: 2 });
  await get("/metrics");
  const text = await (await get("/metrics")).text();
  expect(text).toContain('foxgate_node_tasks_total{mode="browser",outcome="timeout"} 1\n');
  expect(text).toContain("foxgate_node_launches_total 3\n");

  await expect(serveOperator({ ...options, port: Number(new URL(server.url).port) })).rejects.toThrow(
    "FOXGATE_NODE_PORT",
  );
});
