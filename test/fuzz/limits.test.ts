// @module-tag full/fuzz
import { execFile } from "node:child_process";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import fc from "fast-check";
import { afterAll, beforeAll, expect, test } from "vitest";
import { firstFault } from "../../protocol/first-fault.ts";
import { batchRequestSchema } from "../../protocol/tasks.ts";
import { startFakeNode } from "../support/fake-node.ts";
import { bodyOf, type Stack, startStack, type TestAccount } from "../support/index.ts";
import { CROWDED, isBatch } from "./crowded-bodies.ts";
import { fuzzOptions, mutated } from "./inputs.ts";

const PAGE = { url: "https://site.example/" };
const times = <Item>(count: number, make: (at: number) => Item) => Array.from({ length: count }, (_, at) => make(at));
const nested = (depth: number) => (depth === 0 ? 1 : [nested(depth - 1)]);
const cookieMap = (count: number) => Object.fromEntries(times(count, (at) => [`c${at}`, "1"]));

let stack: Stack;
let account: TestAccount;

beforeAll(async () => {
  stack = await startStack({ nodes: 0, allow: [] });
  (await startFakeNode(stack)).disconnect();
  account = await stack.createAccount({ credits: 1e6 });
});
afterAll(() => stack?.stop());

const send = (body: object | string) =>
  account.post(isBatch(typeof body === "string" ? body : JSON.stringify(body)) ? "/v1/batches" : "/v1/tasks", body);

test.each([
  ["the body", 5 * 2 ** 20, (size) => ({ html: "a".repeat(size - '{"html":""}'.length) }), /limit of 5 MiB/],
  ["the depth", 32, (size) => ({ ...PAGE, metadata: nested(size - 1) }), /depth limit of 32/],
  ["a URL", 8192, (size) => ({ url: PAGE.url.padEnd(size, "a") }), /^url: .*8192/],
  ["actions", 100, (size) => ({ ...PAGE, actions: times(size, () => ({ type: "title" })) }), /^actions: .*100/],
  ["a batch", 1000, (size) => ({ tasks: times(size, () => PAGE) }), /^tasks: .*1000/],
  [
    "a list of cookies",
    10_000,
    (size) => ({ ...PAGE, cookies: times(size, (at) => ({ name: `c${at}`, value: "1" })) }),
    /^cookies: .*10000/,
  ],
  ["a map of cookies", 10_000, (size) => ({ ...PAGE, cookies: cookieMap(size) }), /^cookies: .*10000/],
])("%s is accepted at its limit, and refused by name just past it", async (_, limit, make, words) => {
  expect((await send(make(limit))).status).toBe(202);
  const { balance } = bodyOf(await account.get("/v1/account"));
  expect((await send(make(limit + 1))).body.error.message).toMatch(words);
  expect(bodyOf(await account.get("/v1/account")).balance).toBe(balance);
});

test("a list that is too long is refused for its length, whatever it holds", async () => {
  expect((await send({ tasks: times(1001, () => ({})) })).body.error.message).toMatch(/^tasks: .*1000/);
});

test.each(Object.entries(CROWDED))("%s: the gateway names the first fault", async (_, [make, words]) => {
  expect((await send(make())).body.error.message).toContain(words);
});

test("those bodies are refused within half of a Worker's memory", async () => {
  const program = fileURLToPath(new URL("crowded-bodies.ts", import.meta.url));
  const { stdout } = await promisify(execFile)(process.execPath, ["--max-old-space-size=64", program]);
  expect(stdout.trim().split("\n")).toEqual(Object.values(CROWDED).map(([, words]) => expect.stringContaining(words)));
});

test("checking in pieces never finds fault with a valid body", () => {
  const fields = cookieMap(600);
  const rich = { ...PAGE, method: "POST", body: fields, cookies: fields, actions: [{ type: "fillForm", fields }] };
  const valid = { tasks: [rich, { ...PAGE, cookies: times(300, () => ({ name: "a", value: "" })) }] };
  const verdicts = fc.sample(mutated(fc.constant(valid)), fuzzOptions(100)).map((changed) => {
    const body = JSON.parse(JSON.stringify(changed));
    return `${batchRequestSchema.safeParse(body).success ? "valid" : "bad"}, ${firstFault(batchRequestSchema, body) ? "fault" : "none"}`;
  });
  expect(verdicts).not.toContain("valid, fault");
  expect(verdicts).toEqual(expect.arrayContaining(["valid, none", "bad, fault"]));
});
