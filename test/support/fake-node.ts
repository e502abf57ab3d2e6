import { once } from "node:events";
import WebSocket from "ws";
import { fromBase64, fromUtf8, randomHex, toUtf8 } from "../../protocol/encoding.ts";
import { NODE_ROUTES } from "../../protocol/jobs.ts";
import { parseNodeToken, signNodeRequest } from "../../protocol/node-auth.ts";
import { PROTOCOL_VERSION } from "../../protocol/node-messages.ts";
import { seal, sealText, unseal } from "../../protocol/sealing.ts";
import { bodyOf, type Client } from "./client.ts";
import { until } from "./until.ts";

// biome-ignore lint/suspicious/noExplicitAny: messages of every type pass through here
type Message = any;
export type FakeNode = Awaited<ReturnType<typeof startFakeNode>>;

const CHROMIUM = { name: "chromium", version: "1", capabilities: ["pdf", "trace", "screencast"] };

export interface FakeNodeOptions {
  name?: string;
  pool?: string;
  /** What its hello states. */
  settings?: object;
  slots?: { browser?: number; http?: number; session?: number };
  engines?: object[];
  /** Called for each assignment. Without it, take them with `nextTask`. */
  onTask?: (task: Message) => unknown;
}

/** Speaks the node's protocol and runs nothing, so that a test decides what the gateway hears, and when. */
export async function startFakeNode({ url, admin }: { url: string; admin: Client }, options: FakeNodeOptions = {}) {
  const { name = "Scripted node", pool = "default", settings, slots = {}, engines = [CHROMIUM], onTask } = options;
  const { id, token } = bodyOf(await admin.post("/v1/admin/nodes", { name, pool }));
  const credentials = parseNodeToken(token) as NonNullable<ReturnType<typeof parseNodeToken>>;
  const messages: Message[] = [];
  const untaken: Message[] = [];
  const started = Promise.withResolvers<void>();
  let stopped = false;
  let heartbeatsSent = 0;
  let heartbeatsAnswered = 0;
  let bootId = randomHex(8);
  let socket: WebSocket;
  let heartbeat: NodeJS.Timeout | undefined;
  let closed: Promise<number>;

  const send = (message: object) => socket.send(JSON.stringify(message), () => {});

  function beat() {
    send({ type: "heartbeat", memoryBytes: 1 });
    return ++heartbeatsSent;
  }

  async function take(task: Message) {
    // A task can come with the welcome, before the test has the node that its `onTask` refers to.
    await started.promise;
    try {
      await onTask?.(task);
    } catch (error) {
      // Work that is in hand when a test ends finds the gateway gone.
      if (!stopped) throw error;
    }
  }

  async function next(type: string): Promise<Message> {
    const message = await until(() => untaken.find((one) => one.type === type), { intervalMs: 5 });
    return untaken.splice(untaken.indexOf(message), 1)[0];
  }

  function disconnect() {
    clearInterval(heartbeat);
    socket?.terminate();
  }

  async function connect({ leases = [] as Message[], newProcess = false } = {}) {
    disconnect();
    if (newProcess) bootId = randomHex(8);
    const headers = await signNodeRequest(credentials, { method: "GET", path: NODE_ROUTES.connect });
    socket = new WebSocket(url.replace("http", "ws") + NODE_ROUTES.connect, { headers });
    closed = new Promise((resolve) => socket.on("close", resolve).on("error", () => {}));
    socket.on("message", (data) => {
      const message = JSON.parse(String(data));
      if (message.type === "alive") return void heartbeatsAnswered++;
      if (message.type === "task" && onTask) return void take(message);
      messages.push(message);
      untaken.push(message);
    });
    await once(socket, "open");
    const offer = { engines, settings, slots: { browser: 4, http: 4, session: 4, ...slots }, draining: false };
    const held = leases.map(({ jobId, attempt = 1 }) => ({ jobId, attempt }));
    send({ type: "hello", protocolVersion: PROTOCOL_VERSION, version: "0", bootId, ...offer, leases: held });
    heartbeatsSent = heartbeatsAnswered;
    const { heartbeatMs } = await next("welcome");
    heartbeat = setInterval(beat, heartbeatMs);
  }

  /** `signed` changes what is signed and `sent` what is sent, for requests whose two halves must differ. */
  async function request(
    method: string,
    path: string,
    attempt: number,
    body?: Message,
    { signed = {}, sent = {} } = {},
  ) {
    const headers = await signNodeRequest(credentials, { method, path, attempt, body, ...signed });
    const response = await fetch(url + path, { method, headers, body, ...sent });
    return { status: response.status, bytes: new Uint8Array(await response.arrayBuffer()) };
  }

  async function report(job: Message, outcome: object, changes = {}) {
    return (await request("POST", NODE_ROUTES.outcome(job.jobId), job.attempt ?? 1, JSON.stringify(outcome), changes))
      .status;
  }

  const success = async (task: Message, result: object = { html: "<p>ok</p>" }) => ({
    status: "succeeded",
    result: { inline: await sealText(task.key, JSON.stringify(result)) },
  });

  await connect();
  setImmediate(started.resolve);
  return {
    id: id as string,
    credentials,
    /** Everything received, in order. */
    messages,
    send,
    next,
    nextTask: () => next("task"),
    connect,
    disconnect,
    closeCode: () => closed,
    request,
    report,
    /** Says that a task's page has loaded. The answer to a heartbeat behind that shows that the pool has heard. */
    async load({ jobId, attempt }: Message) {
      send({ type: "loaded", jobId, attempt });
      const number = beat();
      await until(() => heartbeatsAnswered >= number, { intervalMs: 5 });
    },
    success,
    succeed: async (task: Message, result?: object) => report(task, await success(task, result)),
    fail: (task: Message, code = "navigation_failed") =>
      report(task, { status: "failed", error: { code, message: "It failed." } }),
    async upload(job: Message, name: string, content: string, contentType = "application/json") {
      const path = NODE_ROUTES.blob(job.jobId, name, { contentType });
      return (await request("PUT", path, job.attempt ?? 1, await seal(job.key, toUtf8(content)))).status;
    },
    /** The opened `spec` of a task, or `input` of a call. */
    async read(job: Message) {
      const payload = job.spec ?? job.input;
      const sealed = payload.inline
        ? fromBase64(payload.inline)
        : (await request("GET", NODE_ROUTES.input(job.jobId, payload.blob), job.attempt ?? 1)).bytes;
      return JSON.parse(fromUtf8(await unseal(job.key, sealed)));
    },
    async reply(call: Message, value: unknown) {
      const inline = await sealText(call.key, JSON.stringify(value));
      send({ type: "reply", callId: call.callId, reply: { ok: true, value: { inline } } });
    },
    /** Revokes the node, so that its pool forgets it. */
    async stop() {
      stopped = true;
      await admin.delete(`/v1/admin/nodes/${id}`);
      disconnect();
    },
  };
}
