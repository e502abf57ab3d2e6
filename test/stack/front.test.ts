import { once } from "node:events";
import { request } from "node:http";
import { get as getSecurely } from "node:https";
import { connect } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { WebSocket } from "ws";
import { type Site, startSite, until } from "../support/index.ts";
import { startWorker, type TestWorker } from "../support/worker.ts";

const ECHO = join(import.meta.dirname, "echo-worker");
const CLAIMED = "203.0.113.9";
const PROXY = "127.0.0.2";
const claims = {
  "cf-connecting-ip": CLAIMED,
  "x-forwarded-for": CLAIMED,
  "x-forwarded-proto": "https",
  "mf-cf-blob": JSON.stringify({ clientIp: CLAIMED }),
  "mf-original-url": "http://example.test/",
};

let worker: TestWorker;
let allowed: Site;
let other: Site;
let secure: Site;

beforeAll(async () => {
  other = await startSite({ "*": "private" });
  secure = await startSite({ "*": "secure" }, { tls: true });
  allowed = await startSite({
    "/hook": { headers: { "x-foxgate-refused": "made up" }, body: "received" },
    "/moved": { status: 307, headers: { location: other.url } },
    "/drop": (request) => request.socket.destroy(),
  });
  const allow = `${allowed.host},${secure.host}`;
  worker = await startWorker(ECHO, {
    env: { FOXGATE_ALLOW_PRIVATE: allow, FOXGATE_TRUSTED_PROXY: PROXY, GREETING: "hi" },
  });
});
afterAll(() => Promise.all([worker, allowed, other, secure].map((part) => part?.stop())));

async function send(path, options, body?) {
  const outgoing = request(worker.url + path, { agent: false, ...options }).end(body);
  // A reset during the upload rejects, even if the answer came first.
  const [[response]] = await Promise.all([once(outgoing, "response"), once(outgoing, "finish")]);
  return { status: response.statusCode, body: JSON.parse(await text(response)) };
}

function sendRaw(head) {
  const socket = connect(Number(new URL(worker.url).port), "127.0.0.1");
  socket.write(head);
  return text(socket);
}

describe("the public listener", () => {
  test("gives the Worker the peer's address, whatever the caller claims", async () => {
    const { body } = await worker.client().get("/path?q=1", claims);
    expect(body.headers["cf-connecting-ip"]).toBe("127.0.0.1");
    expect(body.url).toBe(`${worker.url}/path?q=1`);
    expect(JSON.stringify(body)).not.toMatch(/203\.0\.113\.9|mf-/);
  });

  // Only Linux has the whole of 127/8 on its loopback interface.
  test.runIf(process.platform === "linux")("believes a trusted proxy about address and scheme", async () => {
    const { body } = await send("/", { localAddress: PROXY, headers: { ...claims, host: "api.example.test" } });
    expect(body.headers["cf-connecting-ip"]).toBe(CLAIMED);
    expect(body.url).toBe("https://api.example.test/");
  });

  test.each(["/cdn-cgi/local/scheduled", "/cdn-cgi/local/explorer/api", "/cdn-cgi/platform-proxy"])(
    "hands Miniflare's %s to the Worker like any path",
    async (path) => {
      expect((await worker.client().get(path, { "mf-op": "GET" })).body.url).toBe(worker.url + path);
    },
  );

  test("takes no CONNECT, absolute URL or malformed Host", async () => {
    const { host } = new URL(worker.url);
    expect(await sendRaw(`CONNECT ${host} HTTP/1.1\r\nHost: ${host}\r\n\r\n`)).toBe("");
    expect(await sendRaw(`GET ${worker.url}/ HTTP/1.1\r\nHost: ${host}\r\nConnection: close\r\n\r\n`)).toMatch(
      /^\S+ 400/,
    );
    expect((await send("/", { headers: { host: "a/b" } })).body.error.code).toBe("invalid_request");
  });

  test("carries WebSockets, with the true address", async () => {
    const socket = new WebSocket(`${worker.url}/socket`, { headers: claims });
    await once(socket, "open");
    socket.send("ping");
    const [message] = await once(socket, "message");
    socket.terminate();
    expect(JSON.parse(message)).toMatchObject({ data: "ping", headers: { "cf-connecting-ip": "127.0.0.1" } });
  });

  test("passes on a declined handshake's answer, and nothing that follows it", async () => {
    const handshake = "GET /refuse HTTP/1.1\r\nHost: a\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n";
    const answer = await sendRaw(`${handshake}GET http://a/ HTTP/1.1\r\nHost: a\r\n\r\n`);
    expect(answer).toMatch(/^HTTP\/1.1 413.*\r\n\r\n\{"refused":true\}$/s);
  });

  test("streams a large answer, answers HEAD, and outlives a caller that hangs up", async () => {
    const [abandoned] = await once(request(`${worker.url}/large`, { agent: false }).end(), "response");
    abandoned.destroy();
    expect((await worker.client().get("/large")).body).toHaveLength(20_000_000);
    expect(await worker.client().send("HEAD", "/large")).toMatchObject({ status: 200, body: "" });
  });

  test("answers a request that offers h2c", async () => {
    const headers = { connection: "Upgrade", upgrade: "h2c" };
    expect((await send("/", { method: "POST", headers }, "four")).body.bytes).toBe(4);
  });

  test.each([
    ["a length", {}],
    ["chunks", { "transfer-encoding": "chunked" }],
  ])("delivers a large upload with %s, or the Worker's early refusal of it", async (_name, headers) => {
    const upload = Buffer.alloc(20_000_000);
    expect((await send("/", { method: "POST", headers }, upload)).body.bytes).toBe(upload.length);
    for (const size of [1000, 59_000, 70_000, 300_000, ...Array(5).fill(upload.length)]) {
      const answer = await send("/refuse", { method: "POST", headers }, upload.subarray(0, size));
      expect(answer).toEqual({ status: 413, body: { refused: true } });
    }
  });
});

describe("a Worker's own fetch", () => {
  const fetched = async (url) => (await worker.client().get(`/fetch?url=${encodeURIComponent(url)}`)).body;

  test("reaches an allowed address, which cannot fake a refusal", async () => {
    expect(await fetched(`${allowed.url}/hook?a=1`)).toEqual({ status: 200, refused: null, text: "received" });
    expect(allowed.requests.at(-1)).toMatchObject({ url: "/hook?a=1", body: "sent", headers: { host: allowed.host } });
  });

  test("is refused any other private address, by number or name, and follows no redirect", async () => {
    const refusal = { status: 403, refused: expect.stringContaining("FOXGATE_ALLOW_PRIVATE") };
    expect(await fetched(other.url)).toMatchObject(refusal);
    expect(await fetched(`http://localhost:${other.port}/`)).toMatchObject(refusal);
    expect((await fetched(`${allowed.url}/moved`)).status).toBe(307);
    expect(other.connections).toHaveLength(0);
  });

  test("throws when the target hangs up or its certificate is not trusted", async () => {
    expect(await fetched(`${allowed.url}/drop`)).toHaveProperty("thrown");
    expect(await fetched(secure.url)).toHaveProperty("thrown");
    await until(() => secure.connections.length > 0);
    expect(secure.requests).toHaveLength(0);
    const [response] = await once(getSecurely(secure.url, { ca: secure.cert }), "response");
    expect(await text(response)).toBe("secure");
  });
});

test("a wrangler config's assets are served and its vars can be overridden", async () => {
  expect((await worker.client().get("/asset.txt")).body).toBe("A static asset\n");
  expect((await worker.client().get("/vars")).body).toEqual({ greeting: "hi", farewell: "goodbye" });
});
