import { readFileSync } from "node:fs";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { Ajv2020 } from "ajv/dist/2020.js";
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { ACTIONS } from "../../protocol/actions.ts";
import { partOf } from "../../workers/gateway/api/mcp/results.ts";
import { startFakeNode } from "../support/fake-node.ts";
import { bodyOf, type Site, startSite } from "../support/index.ts";
import { useSharedStack } from "../support/shared-stack.ts";

const PARAGRAPHS = Array.from({ length: 300 }, (_, number) => `Paragraph ${number} is about foxes 🦊 and their dens.`);
const FORM = `<title>Search</title><form action="/found"><input name="q" aria-label="Animal"><button>Find</button></form>`;
const PING = { jsonrpc: "2.0", id: 1, method: "ping" };

const stack = await useSharedStack();
let site: Site;
let clients: Client[] = [];
let clientErrors: Error[] = [];

beforeAll(async () => {
  site = await startSite({
    "/": `<title>Foxes</title><h1>Red fox</h1><p>It lives in a <a href="/den">den</a>.</p>`,
    "/long": `<title>Long</title>${PARAGRAPHS.map((words) => `<p>${words}</p>`).join("")}`,
    "/form": FORM,
    "/found": (request) => `<title>Found</title><h1>Found ${request.url?.split("=")[1]}</h1>`,
    "/loop": { status: 302, headers: { location: "/loop" } },
  });
});
afterEach(async () => {
  const errors = [...clientErrors];
  await Promise.all(clients.map((client) => client.close()));
  [clients, clientErrors] = [[], []];
  expect(errors).toEqual([]);
});
afterAll(() => site?.stop());

async function connect({ credits = 100, headers = {} } = {}) {
  const account = await stack.createAccount({ credits });
  const { key } = bodyOf(await account.post("/v1/keys", { scopes: ["run"] }));
  const client = new Client({ name: "test", version: "1" });
  const requestInit = { headers: { authorization: `Bearer ${key}`, ...headers } };
  client.onerror = (error) => clientErrors.push(error);
  clients.push(client);
  await client.connect(new StreamableHTTPClientTransport(new URL("/mcp", stack.url), { requestInit }));
  async function call(name: string, input: Record<string, unknown>) {
    const { content, isError = false } = await client.callTool({ name, arguments: input });
    const texts = content.flatMap((block) => block.text ?? []);
    const fact = (label: string) => new RegExp(`^${label}: (\\S+)`, "m").exec(texts[0])?.[1];
    return { isError, texts, all: texts.join("\n"), image: content.find((block) => block.type === "image"), fact };
  }
  return { client, call, account, balance: async () => bodyOf(await account.get("/v1/account")).balance };
}

test("the tools are listed with schemas that hold, in few enough words, and the manual has each", async () => {
  const { client } = await connect();
  expect(client.getServerVersion()?.name).toBe("foxgate");
  const { tools } = await client.listTools();
  const manual = readFileSync(new URL("../../docs/mcp.md", import.meta.url), "utf8");
  expect(tools.map(({ name }) => name)).toEqual([...manual.matchAll(/^\| `(\w+)` \|/gm)].map(([, name]) => name));
  expect(JSON.stringify(tools).length).toBeLessThan(20_000);

  const ajv = new Ajv2020({ strict: false, validateFormats: false });
  const accepts = Object.fromEntries(tools.map(({ name, inputSchema }) => [name, ajv.compile(inputSchema)]));
  expect([accepts.read_page({ url: site.url }), accepts.read_page({})]).toEqual([true, false]);
  const act = (action: object) => accepts.act({ sessionId: "s", actions: [action] });
  expect(act({ type: "extract", fields: { name: { selector: "h1" } } })).toBe(true);
  expect(act({ type: "klick" })).toBe(false);
  const described = JSON.stringify(tools.find(({ name }) => name === "act"));
  expect(described).toContain("fill(target, text)");
  for (const type of Object.keys(ACTIONS)) expect(described).toContain(` ${type}(`);
});

test("read_page gives Markdown, and charges what it says", async () => {
  const { call, balance, account } = await connect({ headers: { "idempotency-key": "the same for every call" } });
  const page = await call("read_page", { url: site.url, mode: "http" });
  expect(page.texts[1]).toContain("# Red fox");
  expect([page.fact("title"), page.fact("statusCode"), page.fact("credits")]).toEqual(["Foxes", "200", "1"]);
  const links = await call("read_page", { url: site.url, format: "links", mode: "browser" });
  expect([links.texts[1], links.fact("credits")]).toEqual([`${site.url}/den den`, "5"]);
  expect(await balance()).toBe(94);
  expect(bodyOf(await account.get(`/v1/tasks/${page.fact("taskId")}`)).result.markdown).toBe(page.texts[1]);
});

test("a long page comes in parts that add up to it, for one visit and one charge", async () => {
  const { call, balance, account } = await connect();
  let part = await call("read_page", { url: `${site.url}/long`, maxChars: 4000 });
  const taskId = part.fact("taskId");
  const parts = [part.texts[1]];
  for (let more = /offset (\d+)/.exec(part.texts[0]); more; more = /offset (\d+)/.exec(part.texts[0])) {
    part = await call("get_result", { taskId, offset: Number(more[1]), maxChars: 4000 });
    parts.push(part.texts[1]);
  }
  expect(parts.length).toBeGreaterThan(3);
  expect(parts.join("")).toBe(bodyOf(await account.get(`/v1/tasks/${taskId}`)).result.markdown);
  expect(parts.at(-1)).toContain(PARAGRAPHS.at(-1));
  expect(site.requests.filter(({ path }) => path === "/long")).toHaveLength(1);
  expect(await balance()).toBe(99);
  expect((await (await connect()).call("get_result", { taskId })).all).toMatch(/^not_found/);
});

test("a part never ends inside a character", () => {
  expect(partOf("a🦊🦊", { offset: 0, maxChars: 2 })).toEqual({ part: "a", nextOffset: 1 });
  expect(partOf("a🦊🦊", { offset: 1, maxChars: 4 })).toEqual({ part: "🦊🦊", nextOffset: null });
});

test("screenshot gives an image of the size asked for", async () => {
  const { call } = await connect();
  const { image, fact } = await call("screenshot", { url: site.url, viewport: { width: 640, height: 480 } });
  const png = Buffer.from(image.data, "base64");
  expect([image.mimeType, png.readUInt32BE(16), png.readUInt32BE(20)]).toEqual(["image/png", 640, 480]);
  expect(fact("credits")).toBe("5");
});

test("an agent opens a session, acts by ref, sees the outcome and closes it", async () => {
  const { call, balance } = await connect();
  const opened = await call("open_session", { url: `${site.url}/form` });
  expect(opened.all).toContain("status: open");
  const sessionId = opened.fact("sessionId");
  const ref = /textbox "Animal".*?\[ref=(\w+)\]/.exec((await call("snapshot", { sessionId })).all)?.[1];
  const actions = [
    { type: "fill", ref, text: "vixen" },
    { type: "click", byText: "Find" },
    { type: "waitFor", texts: ["Found"] },
    { type: "markdown" },
    { type: "screenshot", format: "jpeg" },
  ];
  const acted = await call("act", { sessionId, actions });
  expect(acted, acted.all).toMatchObject({ isError: false, image: { mimeType: "image/jpeg" } });
  expect([acted.texts[0], acted.texts[3]]).toEqual(["1. fill: done", expect.stringContaining("# Found vixen")]);

  const long = { sessionId, actions: [{ type: "evaluate", script: "'a'.repeat(100) + 'tail'" }], maxChars: 100 };
  expect((await call("act", long)).all).toContain("offset 100");
  expect((await call("act", { ...long, offset: 100 })).all).toBe("1. evaluate: tail");
  const failed = await call("act", {
    sessionId,
    actions: [{ type: "evaluate", script: "nothing.here" }, { type: "title" }],
  });
  expect(failed).toMatchObject({
    isError: true,
    texts: [expect.stringContaining("action_failed"), "2. title: not run"],
  });

  const closed = await call("close_session", { sessionId });
  expect(await balance()).toBe(100 - Number(closed.fact("credits")));
  expect(await call("snapshot", { sessionId })).toMatchObject({
    isError: true,
    all: expect.stringMatching(/^session_closed/),
  });
});

test.each([
  ["a mistyped argument", { porxy: "a:1" }, 100, /^invalid_request: porxy: unknown field/],
  ["too few credits", {}, 0, /^insufficient_credits: /],
  ["a page that does not open", {}, 100, /^navigation_failed: .*redirect[\s\S]*credits: 0/i],
])("%s is a tool error in the API's words, and free", async (_, input, credits, words) => {
  const { call, balance } = await connect({ credits });
  const answer = await call("read_page", { url: `${site.url}/loop`, ...input });
  expect(answer).toMatchObject({ isError: true, all: expect.stringMatching(words) });
  expect(await balance()).toBe(credits);
});

test("what is too large for a tool is left to the API, under the task's id", async () => {
  const { call } = await connect();
  const node = await startFakeNode(stack, { pool: "scripted" });
  const reading = call("read_page", { url: site.url, pool: "scripted" });
  const task = await node.nextTask();
  await node.upload(task, "result", JSON.stringify({ markdown: "a".repeat(9 * 2 ** 20) }));
  await node.report(task, { status: "succeeded", result: { blob: "result" } });
  expect(await reading).toMatchObject({
    isError: true,
    all: expect.stringMatching(`^result_too_large.*${task.jobId}`),
  });
  await node.stop();
});

test("a tool call counts once against the rate limit, however many endpoints it uses", async () => {
  const account = await stack.createAccount({ limits: { requestsPerMinute: 1, burst: 2 } });
  const params = { name: "screenshot", arguments: { url: site.url } };
  const first = await account.post("/mcp", { ...PING, method: "tools/call", params });
  expect([first.body.result.content[1].type, first.headers.get("x-ratelimit-remaining")]).toEqual(["image", "1"]);
  expect((await account.post("/mcp", PING)).status).toBe(200);
  expect((await account.post("/mcp", PING)).body.error.code).toBe("rate_limited");
});

test("the transport refuses what it should, and agrees on a version", async () => {
  const { client, account } = await connect();
  await expect(client.callTool({ name: "solve" })).rejects.toMatchObject({ code: -32_602 });
  await expect(client.listResources()).rejects.toMatchObject({ code: -32_601 });
  const reader = stack.client(bodyOf(await account.post("/v1/keys", { scopes: ["read"] })).key);
  expect((await stack.client().post("/mcp", PING)).status).toBe(401);
  expect((await reader.post("/mcp", PING)).status).toBe(403);
  expect((await account.post("/mcp", PING, { origin: site.url })).status).toBe(403);
  expect((await account.post("/mcp", PING, { "mcp-protocol-version": "1999-01-01" })).status).toBe(400);
  expect((await account.post("/mcp", [PING, PING])).body.error.message).toContain("one JSON-RPC message");
  const agreed = async (protocolVersion: string) =>
    (await account.post("/mcp", { ...PING, method: "initialize", params: { protocolVersion } })).body.result
      .protocolVersion;
  expect([await agreed("2025-03-26"), await agreed("2099-01-01")]).toEqual(["2025-03-26", "2025-11-25"]);
});
