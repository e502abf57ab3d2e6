import { gzipSync } from "node:zlib";
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { bodyOf, type Site, startSite, type TestAccount, until } from "../support/index.ts";
import { useSharedStack } from "../support/shared-stack.ts";
import { serve, typed } from "./fixtures.ts";

const MIB = 1024 * 1024;
/** Two accounts then leave room under the cap on one host. */
const HEAVY_TASKS = 8;
const stack = await useSharedStack();
const batches: { owner: TestAccount; path: string }[] = [];
let small: TestAccount;
let site: Site;

beforeAll(async () => {
  site = await startSite({ "/small": "<h1>Small</h1>" });
  small = await stack.createAccount();
});
afterEach(() => Promise.all(batches.splice(0).map(({ owner, path }) => owner.delete(path))));
afterAll(() => site?.stop());

/** Each new account sends a batch of the task, and all of them reach the site. */
async function sendHeavy(accounts: number, task: { url: string; [field: string]: unknown }): Promise<void> {
  for (let left = accounts; left > 0; left--) {
    const owner = await stack.createAccount();
    const tasks = Array(HEAVY_TASKS).fill({ ...task, timeoutMs: 300_000 });
    batches.push({ owner, path: `/v1/batches/${bodyOf(await owner.post("/v1/batches", { tasks })).id}` });
  }
  await until(() => site.requests.filter(({ path }) => task.url.endsWith(path)).length >= accounts * HEAVY_TASKS);
}

async function expectHeavyUnended(): Promise<void> {
  for (const { owner, path } of batches) {
    const { queued, running } = bodyOf(await owner.get(path)).counts;
    expect(queued + running).toBe(HEAVY_TASKS);
  }
}

test("tasks and sessions get Markdown while two accounts' conversions would take minutes", async () => {
  const url = serve(site, "<div>".repeat(400_000));
  await sendHeavy(2, { mode: "http", url, outputs: ["markdown"] });
  for (const mode of ["http", "auto", "browser"]) {
    const task = await small.run({ mode, url: `${site.url}/small`, outputs: ["markdown"] });
    expect(task).toMatchObject({ status: "succeeded", result: { markdown: "# Small" } });
  }
  const { id } = bodyOf(await small.post("/v1/sessions", { url: `${site.url}/small` }));
  const { results } = bodyOf(await small.post(`/v1/sessions/${id}/actions`, { actions: [{ type: "markdown" }] }));
  expect(JSON.stringify(results)).toContain("# Small");
  await expectHeavyUnended();
});

test("large bodies are read while two accounts' compressed downloads stall at 12 MiB", async () => {
  const start = gzipSync(Buffer.alloc(12 * MIB, "Some words. "));
  const url = serve(site, (_, response) => void response.writeHead(200, { "content-encoding": "gzip" }).write(start));
  await sendHeavy(2, { mode: "http", url, outputs: ["body"] });
  for (const bytes of [3 * MIB, 8 * MIB]) {
    const large = serve(site, typed("text/plain", Buffer.alloc(bytes, "Other words. ")));
    const task = await small.run({ mode: "http", url: large, outputs: ["body"] });
    expect(task).toMatchObject({ status: "succeeded", result: { body: { bytes } } });
  }
  await expectHeavyUnended();
});

test("a body whose outer encoding unpacks to gigabytes of nothing is too large", async () => {
  const nothing = Buffer.concat(Array(50_000).fill(gzipSync("")));
  const body = Buffer.concat(Array(3000).fill(gzipSync(nothing)));
  const url = serve(site, typed("text/html", body, { "content-encoding": "gzip, gzip" }));
  expect((await small.run({ mode: "http", url })).error.code).toBe("result_too_large");
});
