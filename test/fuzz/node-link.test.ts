// @module-tag full/fuzz
import { once } from "node:events";
import fc from "fast-check";
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import WebSocket from "ws";
import { toUtf8 } from "../../protocol/encoding.ts";
import { NODE_ROUTES, outcomeSchema } from "../../protocol/jobs.ts";
import { signNodeRequest } from "../../protocol/node-auth.ts";
import { nodeMessageSchema, PROTOCOL_VERSION } from "../../protocol/node-messages.ts";
import { toJsonSchema } from "../../workers/gateway/api/openapi/json-schema.ts";
import { type FakeNode, startFakeNode } from "../support/fake-node.ts";
import { bodyOf, type Stack, startStack, type TestAccount, until } from "../support/index.ts";
import { fuzzOptions, mutated, oddSegment, oddText, oddValue, shapedLike } from "./inputs.ts";
import { loggedErrors, startWillingNode } from "./scripted-node.ts";

const PAGE = { url: "https://site.example/" };
const HANG_MS = 60_000;

let stack: Stack;
let account: TestAccount;
let node: FakeNode;

beforeAll(async () => {
  stack = await startStack({ nodes: 0, allow: [] });
  account = await stack.createAccount({ credits: 1e9, limits: { maxSessions: 1000, concurrency: 1000 } });
});
afterAll(() => stack?.stop());

/** Whatever the fuzzed node said, another one finishes its work, and every credit is accounted for. */
afterEach(async () => {
  await node.stop();
  const willing = await startWillingNode(stack);
  try {
    expect((await account.run(PAGE)).status).toBe("succeeded");
    await until(async () =>
      Object.values(bodyOf(await account.get("/v1/account")).active).every((count) => count === 0),
    );
  } finally {
    await willing.stop();
  }
  expect(bodyOf(await stack.admin.get("/v1/admin/audit"))).toEqual({ ok: true, problems: [] });
  expect(loggedErrors(stack)).toEqual([]);
});

function variantsOf(schema: Parameters<typeof toJsonSchema>[0], change = (value) => value) {
  const shaped = shapedLike({ resolve: (part) => part }, toJsonSchema(schema)).map(change);
  return fc.oneof({ weight: 5, arbitrary: shaped }, { weight: 2, arbitrary: mutated(shaped) }, oddValue);
}

async function holdTask() {
  bodyOf(await account.post("/v1/tasks", { ...PAGE, mode: "auto" }));
  return node.nextTask();
}

async function holdSession() {
  const opening = account.post("/v1/sessions", {});
  const call = await node.next("call");
  await node.reply(call, null);
  bodyOf(await opening);
  return call;
}

test("odd messages on a node's socket", async () => {
  node = await startFakeNode(stack);
  const [task, session] = [await holdTask(), await holdSession()];
  node.disconnect();
  const leases = [task, session].map(({ jobId }) => ({ jobId, attempt: 1 }));
  const slots = { browser: 1, http: 1, session: 1 };
  const hello = {
    type: "hello",
    protocolVersion: PROTOCOL_VERSION,
    version: "0",
    bootId: "b",
    engines: [],
    slots,
    draining: false,
    leases,
  };
  const messages = variantsOf(nodeMessageSchema, (message) =>
    message.type === "hello"
      ? { ...message, protocolVersion: PROTOCOL_VERSION, leases: [...leases, ...message.leases] }
      : message,
  );
  const frames = fc.oneof(
    { weight: 8, arbitrary: messages.map((message) => JSON.stringify(message) ?? "") },
    oddText,
    fc.uint8Array(),
  );
  const property = fc.asyncProperty(
    fc.boolean(),
    fc.array(frames, { minLength: 1, maxLength: 8 }),
    async (greets, list) => {
      const headers = await signNodeRequest(node.credentials, { method: "GET", path: NODE_ROUTES.connect });
      const socket = new WebSocket(stack.url.replace("http", "ws") + NODE_ROUTES.connect, { headers });
      await once(socket, "open");
      // The socket is either closed with a reason, or still answers after the last frame.
      const outcome = new Promise((resolve) => {
        socket.on("close", resolve).on("message", (data) => String(data).includes("last-frame") && resolve("answered"));
      });
      const last = JSON.stringify({ ...hello, leases: [...leases, { jobId: "last-frame", attempt: 1 }] });
      for (const frame of [...(greets ? [JSON.stringify(hello)] : []), ...list, last]) socket.send(frame);
      expect(["answered", 1008, 4003]).toContain(await outcome);
      socket.terminate();
      bodyOf(await stack.admin.get("/v1/admin/nodes"));
    },
  );
  await fc.assert(property, { ...fuzzOptions(80), timeout: HANG_MS });
});

test("odd callbacks and uploads for jobs that the node holds", async () => {
  node = await startFakeNode(stack, { slots: { browser: 1000, http: 1000, session: 1000 } });
  const attempts = fc.oneof({ weight: 6, arbitrary: fc.constant(1) }, fc.constantFrom(0, 2, 2 ** 53 - 1));
  const upload = fc.record({ name: fc.oneof(fc.constant("upload"), oddSegment), type: oddText, filename: oddText });
  const accepted: number[] = [];
  const property = fc.asyncProperty(
    fc.boolean(),
    variantsOf(outcomeSchema),
    attempts,
    upload,
    async (isTask, outcome, attempt, blob) => {
      const job = await (isTask ? holdTask() : holdSession());
      const base = `/internal/jobs/${job.jobId}`;
      const query = new URLSearchParams({ type: blob.type.slice(0, 300), filename: blob.filename.slice(0, 300) });
      const answers = [
        await node.request("PUT", `${base}/blobs/${blob.name}?${query}`, attempt, toUtf8("not sealed")),
        await node.request("GET", `${base}/inputs/${blob.name}`, attempt),
        await node.request("POST", `${base}/outcome`, attempt, JSON.stringify(outcome) ?? ""),
      ];
      for (const { status } of answers) expect([204, 400, 404, 409]).toContain(status);
      if (answers[2]?.status === 204) accepted.push(job.jobId);
      const read = await account.get(isTask ? `/v1/tasks/${job.jobId}` : `/v1/sessions/${job.jobId}`);
      // A result that names a blob which was never uploaded is gone.
      expect([200, 410], JSON.stringify(read.body)).toContain(read.status);
      // A task that was declined or escalated comes back, and must not be taken for the next run's.
      if (isTask && read.body.finishedAt === null) {
        bodyOf(await account.delete(`/v1/tasks/${job.jobId}`));
        if (answers[2]?.status === 204) await node.nextTask();
      }
    },
  );
  await fc.assert(property, { ...fuzzOptions(80), timeout: HANG_MS });
  expect(accepted.length).toBeGreaterThan(10);
});

test("odd replies to a call that a customer is waiting for", async () => {
  node = await startFakeNode(stack);
  const { jobId } = await holdSession();
  const replies = variantsOf(nodeMessageSchema.options[3].shape.reply);
  const property = fc.asyncProperty(replies, async (reply) => {
    const acting = account.post(`/v1/sessions/${jobId}/actions`, { actions: [{ type: "title" }] });
    const call = await node.next("call");
    node.send({ type: "reply", callId: call.callId, reply });
    // A reply that cannot be understood is ignored, and then this one counts.
    await node.reply(call, { results: [] });
    expect((await acting).status).not.toBe(500);
  });
  await fc.assert(property, { ...fuzzOptions(40), timeout: HANG_MS });
});
