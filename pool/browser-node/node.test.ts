import { once } from "node:events";
import { mkdir, mkdtemp, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { afterEach, expect, test, vi } from "vitest";
import { WebSocketServer } from "ws";
import { randomBytes, randomHex, toBase64, toUtf8 } from "../../protocol/encoding.ts";
import { ARTIFACT_MARK } from "../../protocol/jobs.ts";
import { formatNodeToken } from "../../protocol/node-auth.ts";
import { CLOSE_CODES, nodeMessageSchema, PROTOCOL_VERSION } from "../../protocol/node-messages.ts";
import { seal, sealText, unsealText } from "../../protocol/sealing.ts";
import { taskRequestSchema } from "../../protocol/tasks.ts";
import { linkChromiumInto } from "../../test/support/cli.ts";
import { startNode } from "./node.ts";

// A real node and browser against a scripted gateway, which can fail in ways that the real one cannot be told to.

const key = toBase64(randomBytes(32));
const cleanups = [];
const until = (condition) => vi.waitUntil(condition, { timeout: 60_000, interval: 20 });

afterEach(async () => {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});

async function setUp(script = {}) {
  const gateway = { messages: [], requests: [], version: PROTOCOL_VERSION, answer: () => 204, ...script };
  const server = createServer(async (request, response) => {
    const call = { path: request.url, body: await buffer(request) };
    if (call.path === "/hang") return gateway.onHang(response);
    call.status = gateway.answer(call);
    gateway.requests.push(call);
    response.writeHead(call.status).end(call.path.includes("/inputs/") ? gateway.input : undefined);
  });
  const verifyClient = (_info, done) => done(!gateway.refusal, gateway.refusal);
  new WebSocketServer({ server, verifyClient }).on("connection", (socket) => {
    gateway.socket = socket;
    socket.on("message", (data) => {
      const message = nodeMessageSchema.parse(JSON.parse(data));
      const policy = { deniedDomains: [], requireRobots: false };
      gateway.messages.push(message);
      if (message.type === "heartbeat" && !gateway.silent) gateway.send({ type: "alive" });
      if (message.type !== "hello") return;
      gateway.send({ type: "welcome", protocolVersion: gateway.version, heartbeatMs: 200, policy });
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const dataDir = await mkdtemp(join(tmpdir(), "foxgate-node-"));
  linkChromiumInto(dataDir);
  const host = `127.0.0.1:${server.address().port}`;
  cleanups.push(() => server.close().closeAllConnections());
  cleanups.push(() => rm(dataDir, { recursive: true, force: true }));
  const env = {
    FOXGATE_URL: `http://${host}`,
    FOXGATE_NODE_TOKEN: formatNodeToken({ pool: "default", nodeId: "node_1", secret: randomHex(32) }),
    FOXGATE_DATA_DIR: dataDir,
    FOXGATE_SLOTS: "1",
    FOXGATE_ENGINE: "chromium",
    FOXGATE_ALLOW_PRIVATE: host,
    FOXGATE_LOG_LEVEL: "silent",
    FOXGATE_TELEMETRY: "off",
  };
  return Object.assign(gateway, {
    url: env.FOXGATE_URL,
    spool: join(dataDir, "nodes/node_1/spool"),
    spooled: () => readdir(gateway.spool).catch(() => []),
    hellos: () => gateway.messages.filter(({ type }) => type === "hello"),
    send: (message) => gateway.socket.send(JSON.stringify(message)),
    outcomes: (jobId) =>
      gateway.requests
        .filter(({ path, status }) => path === `/internal/jobs/${jobId}/outcome` && status === 204)
        .map(({ body }) => JSON.parse(body)),
    outcome: (jobId) => until(() => gateway.outcomes(jobId)[0]),
    async assign(jobId, task, payload) {
      const spec = payload ?? { inline: await sealText(key, JSON.stringify(taskRequestSchema.parse(task))) };
      gateway.send({ type: "task", jobId, attempt: 1, key, spec, run: "browser", engine: "chromium" });
    },
    async start() {
      const node = await startNode(env);
      cleanups.push(node.stop);
      return node;
    },
    async join() {
      const hellos = gateway.hellos().length;
      const node = await gateway.start();
      await until(() => gateway.hellos().length > hellos);
      return node;
    },
  });
}

test("a job outlives a silent socket, runs once however often it is assigned, and stops when cancelled", async () => {
  const hanging = [];
  const gateway = await setUp({ onHang: (response) => hanging.push(response) });
  await gateway.join();
  const task = { url: `${gateway.url}/hang`, timeoutMs: 100_000 };
  await gateway.assign("task_a", task);
  await until(() => hanging.length > 0);
  gateway.silent = true;
  await until(() => gateway.hellos().length > 1);
  gateway.silent = false;
  const [first, second] = gateway.hellos();
  expect(second).toMatchObject({ bootId: first.bootId, leases: [{ jobId: "task_a", attempt: 1 }] });

  await gateway.assign("task_a", task);
  gateway.input = await seal(key, toUtf8(JSON.stringify(taskRequestSchema.parse({ html: "<title>Large</title>" }))));
  gateway.answer = ({ path }) => (path.endsWith("/inputs/spec") ? 200 : 204);
  await gateway.assign("task_b", null, { blob: "spec" });
  const { result } = await gateway.outcome("task_b");
  expect(JSON.parse(await unsealText(key, result.inline)).title).toBe("Large");
  expect(hanging).toHaveLength(1);

  gateway.send({ type: "cancel", jobId: "task_a", attempt: 1 });
  await once(hanging[0], "close");
  expect(gateway.outcomes("task_a")).toEqual([]);
});

test("an unacknowledged result is sealed on disk, claimed by the next process and delivered", async () => {
  const gateway = await setUp({ answer: () => 503 });
  const node = await gateway.join();
  await gateway.assign("task_a", { html: `<p>private words ${ARTIFACT_MARK}`, outputs: ["text", "screenshot"] });
  const file = await until(async () => (await gateway.spooled()).find((name) => !name.endsWith(".partial")));
  await node.stop();
  const bytes = await readFile(join(gateway.spool, file));
  expect(bytes.toString("latin1")).not.toMatch(/private words|PNG\r|succeeded/);
  await writeFile(join(gateway.spool, "task_torn.0000"), bytes.subarray(0, bytes.length - 1));

  await gateway.join();
  expect(gateway.hellos().at(-1).leases).toEqual([{ jobId: "task_a", attempt: 1 }]);
  gateway.answer = () => 204;
  const { result } = await gateway.outcome("task_a");
  const [before, after, ...others] = (await unsealText(key, result.inline)).split(ARTIFACT_MARK);
  expect(others).toEqual([]);
  const { text, screenshot } = JSON.parse(before + after);
  expect(text).toContain("private words");
  const [upload] = gateway.requests.filter(({ status }) => status === 204);
  expect(upload.path).toBe(`/internal/jobs/task_a/blobs/${screenshot.url}?type=image%2Fpng`);
  await until(async () => (await gateway.spooled()).length === 0);
});

test("a task still ends when the spool cannot be written, or the gateway refuses its blob", async () => {
  let refusals = 0;
  const gateway = await setUp({ answer: () => (refusals++ < 4 ? 500 : 204) });
  await mkdir(join(gateway.spool, ".."), { recursive: true });
  await writeFile(gateway.spool, "not a folder");
  await gateway.join();
  await gateway.assign("task_a", { html: "a" });
  expect((await gateway.outcome("task_a")).status).toBe("succeeded");

  gateway.answer = ({ path }) => (path.includes("/blobs/") ? 413 : 204);
  await gateway.assign("task_b", { html: "b", outputs: ["screenshot"] });
  expect((await gateway.outcome("task_b")).error.code).toBe("result_too_large");
});

test("a draining node finishes what it holds, declines the rest and stops", async () => {
  const hanging = Promise.withResolvers();
  const gateway = await setUp({ onHang: hanging.resolve });
  const node = await gateway.join();
  await gateway.assign("task_a", { url: `${gateway.url}/hang` });
  const response = await hanging.promise;
  gateway.send({ type: "drain" });
  await gateway.assign("task_b", { html: "b" });
  expect(await gateway.outcome("task_b")).toEqual({ status: "declined" });
  response.end("late");
  await node.done;
  expect(gateway.outcomes("task_a")).toMatchObject([{ status: "succeeded" }]);
  expect(gateway.messages).toContainEqual({ type: "draining" });
});

test("the node gives up on a bad token, another version and a replacement", async () => {
  const gateway = await setUp({ refusal: 401 });
  await expect((await gateway.start()).done).rejects.toThrow("refused FOXGATE_NODE_TOKEN");
  Object.assign(gateway, { refusal: undefined, version: PROTOCOL_VERSION + 1 });
  await expect((await gateway.start()).done).rejects.toThrow("protocol version");
  gateway.version = PROTOCOL_VERSION;
  const node = await gateway.join();
  gateway.socket.close(CLOSE_CODES.replaced);
  await expect(node.done).rejects.toThrow("Another node");
});
