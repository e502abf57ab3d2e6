// @module-tag full/fuzz
import fc from "fast-check";
import { afterAll, beforeAll, expect, test } from "vitest";
import { DEFAULT_SETTINGS } from "../../protocol/settings.ts";
import { DASHBOARD_HEADER } from "../../protocol/sign-in.ts";
import { type Contract, exampleOf, type Json, loadContract } from "../openapi/contract.ts";
import { bodyOf, type Site, type Stack, startSite, startStack, type TestAccount } from "../support/index.ts";
import { fuzzOptions, mutated, oddHeaders, oddSegment, oddText, oddValue, shapedLike } from "./inputs.ts";
import { loggedErrors, startWillingNode } from "./scripted-node.ts";

const PAGE = { url: "https://site.example/" };
const SETTINGS = { ...DEFAULT_SETTINGS, anonymousRequestsPerMinute: 1e9 };
const HANG_MS = 60_000;

let stack: Stack;
let hooks: Site;
let node: Awaited<ReturnType<typeof startWillingNode>>;
let contract: Contract;

beforeAll(async () => {
  hooks = await startSite({ "*": "ok" });
  stack = await startStack({ nodes: 0, allow: hooks.host });
  node = await startWillingNode(stack);
  contract = await loadContract(stack.url);
});
afterAll(async () => {
  await node?.stop();
  await Promise.all([stack?.stop(), hooks?.stop()]);
});

/** The gateway itself calls webhooks and callback URLs, so any that could be accepted is pointed at the fixture. */
function serialized({ path }: Json, body: unknown): string {
  const isCalled = (key: string) => key === "callbackUrl" || path.startsWith("/v1/webhooks");
  const confine = (key: string, value: unknown) =>
    isCalled(key) && typeof value === "string" && URL.canParse(value) ? `${hooks.url}/${value.length}` : value;
  return JSON.stringify(body, confine) ?? "";
}

const exampleFor = (operation: Json): Json =>
  JSON.parse(JSON.stringify(exampleOf(operation) ?? {}).replaceAll("example.com", "site.example"));

const clientFor = (operation: Json, account: TestAccount) =>
  operation.security[0]?.adminToken ? stack.admin : account;

/** Makes what a path's first parameter names, so that requests get past "not found". */
async function realId({ path }: Json, account: TestAccount): Promise<string> {
  if (path.startsWith("/live/{")) {
    return bodyOf(await account.post("/v1/sessions", {}))
      .liveUrl.split("/")
      .at(-1);
  }
  const maker = contract.operationAt("POST", path.split("/{")[0]);
  if (!maker || !path.includes("{")) return "none";
  const body = serialized(maker, exampleFor(maker));
  return bodyOf(await clientFor(maker, account).post(maker.path, body)).id;
}

function bodies(operation: Json): fc.Arbitrary<string | Uint8Array | undefined> {
  if (operation.method === "GET") return fc.constant(undefined);
  const example = exampleFor(operation);
  const shaped = shapedLike(contract, operation.requestBody?.content["application/json"]?.schema);
  const varied =
    operation.path === "/mcp" ? toolCalls() : shaped.map((fields) => ({ ...example, ...(fields as object) }));
  const json = (values: fc.Arbitrary<unknown>) => values.map((value) => serialized(operation, value));
  return fc.oneof(
    { weight: 10, arbitrary: json(varied) },
    { weight: 3, arbitrary: json(mutated(varied)) },
    json(fc.oneof(fc.constant(example), oddValue)),
    fc.oneof(
      fc.uint8Array(),
      json(varied).map((text) => text.slice(0, -1)),
    ),
  );
}

let tools: Json[] = [];
const toolCalls = () =>
  fc.oneof(
    ...tools.map(({ name, inputSchema }) => {
      const resolve = (part: Json) => (part?.$ref ? inputSchema.$defs[part.$ref.split("/").at(-1)] : part);
      const call = (input: Json) => ({ name, arguments: { ...input, ...("url" in input && PAGE) } });
      return shapedLike({ resolve }, inputSchema).map((input) => ({
        jsonrpc: "2.0",
        id: 1,
        method: "tools/call",
        params: call(input),
      }));
    }),
  );

function queries({ parameters = [] }: Json): fc.Arbitrary<string> {
  const known = parameters
    .filter((parameter) => parameter.in === "query")
    .map(({ name, schema }) => fc.tuple(fc.constant(name), fc.oneof(shapedLike(contract, schema), oddText)));
  const pairs = fc.array(fc.oneof(...known, ...known, fc.tuple(oddText, oddText)), { maxLength: 2 });
  const text = pairs.map(
    (list) => `?${new URLSearchParams(list.map((pair) => pair.map((part) => String(part).slice(0, 1000))))}`,
  );
  return fc.oneof({ weight: parameters.length > known.length ? 3 : 1, arbitrary: fc.constant("") }, text);
}

async function fuzz(operation: Json): Promise<number[]> {
  bodyOf(await stack.admin.patch("/v1/admin/settings", SETTINGS));
  const account = await stack.createAccount({ credits: 1e9, limits: { maxSessions: 1000, concurrency: 1000 } });
  const id = await realId(operation, account);
  const segment = fc.oneof({ weight: 3, arbitrary: fc.constant(id) }, oddSegment);
  const headers = fc.oneof({ weight: 2, arbitrary: fc.constant({}) }, oddHeaders);
  const requests = fc.record({
    segments: fc.tuple(segment, segment),
    query: queries(operation),
    body: bodies(operation),
    headers,
  });
  const statuses: number[] = [];
  const property = fc.asyncProperty(requests, async ({ segments, query, body, headers }) => {
    const values = [...segments];
    const path = operation.path.replace(/\{\w+\}/g, () => values.shift());
    const answer = await clientFor(operation, account).send(operation.method, path + query, body, {
      ...headers,
      [DASHBOARD_HEADER]: "1",
    });
    statuses.push(answer.status);
    expect(answer.status, JSON.stringify(answer.body)).not.toBe(500);
    expect(contract.problems(operation, answer).join()).toBe("");
  });
  const { numRuns, ...options } = fuzzOptions(25);
  const isRich = /^\/(v1\/(tasks|batches)|mcp)$/.test(operation.path);
  const plain = { segments: [id, id], query: "", body: serialized(operation, exampleFor(operation)), headers: {} };
  const examples = exampleOf(operation) && [[plain]];
  await fc.assert(property, { ...options, examples, numRuns: numRuns * (isRich ? 6 : 1), timeout: HANG_MS });
  return statuses;
}

test("every route answers odd requests as its document says, and the gateway is sound afterwards", {
  timeout: 900_000,
}, async () => {
  const account = await stack.createAccount();
  tools = bodyOf(await account.post("/mcp", exampleOf(contract.operationAt("POST", "/mcp")))).result.tools;
  for (const operation of contract.operations.filter(({ path }) => path !== "/docs")) {
    const name = `${operation.method} ${operation.path}`;
    const statuses = await fuzz(operation).catch((error) => {
      expect
        .soft(`${error.message}\n${error.cause?.actual ?? ""} ${error.cause?.message}`.slice(0, 2000), name)
        .toBe("");
    });
    // If even the example were refused, the fuzz would not be getting past the door.
    if (statuses && exampleOf(operation)) expect.soft(Math.min(...statuses), name).toBeLessThan(300);
  }
  bodyOf(await stack.admin.patch("/v1/admin/settings", SETTINGS));
  expect((await account.run(PAGE)).status).toBe("succeeded");
  expect(bodyOf(await stack.admin.get("/v1/admin/audit"))).toEqual({ ok: true, problems: [] });
  expect(loggedErrors(stack)).toEqual([]);
});

test("a path or a method that is no route's gets an error in the envelope", async () => {
  const account = await stack.createAccount();
  const words = fc.constantFrom("v1", "tasks", "admin", "internal", "jobs", "", "mcp", "telemetry");
  const paths = fc.tuple(fc.array(fc.oneof(words, oddSegment), { maxLength: 4 }), oddSegment);
  const methods = fc.constantFrom("GET", "POST", "PUT", "PATCH", "DELETE", "OPTIONS");
  const property = fc.asyncProperty(methods, paths, async (method, [start, end]) => {
    // With the origin in front, a path that starts with // cannot be read as another host.
    const { status, body } = await account.send(method, `${stack.url}/${[...start, end].join("/")}`);
    expect([400, 401, 404]).toContain(status);
    expect(body.error.requestId).toMatch(/^req_/);
  });
  await fc.assert(property, { ...fuzzOptions(150), timeout: HANG_MS });
});
