import { gzipSync } from "node:zlib";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { bodyOf, type Site, startSite, type TestAccount, until } from "../support/index.ts";
import { useSharedStack } from "../support/shared-stack.ts";
import { HTTP_AND_CHROMIUM, serve, typed } from "./fixtures.ts";

const MIB = 1024 * 1024;
const LINES = Buffer.alloc(MIB, "Some words on a line.\n");

const stack = await useSharedStack();
let account: TestAccount;
let site: Site;

beforeAll(async () => {
  site = await startSite({ "/small": "Small" });
  account = await stack.createAccount();
});
afterAll(() => site?.stop());

function endless(_request, response) {
  response.writeHead(200, { "content-type": "text/html" }).write("<!--");
  response.on("drain", () => response.write(LINES)).write(LINES);
}

describe.each(HTTP_AND_CHROMIUM)("with $name, a small task finishes beside", ({ way }) => {
  const bomb = Buffer.concat([gzipSync("<!--"), ...Array(1024).fill(gzipSync(LINES))]);
  const oneStream = () => gzipSync(Buffer.alloc(64 * MIB, LINES).fill("<!--", 0, 4), { level: 1 });

  test.each([
    ["an endless body", "result_too_large", endless],
    ["50 MB of text", "result_too_large", () => typed("text/html", Buffer.alloc(50e6, LINES).fill("<!--", 0, 4))],
    // Browsers read only the first member of a gzip file.
    [
      "a small gzip body that expands",
      "result_too_large",
      () => typed("text/html", way.mode ? bomb : oneStream(), { "content-encoding": "gzip" }),
    ],
    ["a server that never answers", "timeout", () => {}],
  ])("%s, which is refunded as %s", async (_name, code, route) => {
    const timeoutMs = code === "timeout" ? 1500 : 90_000;
    const tasks = await Promise.all([
      account.run({ ...way, url: serve(site, route), timeoutMs }),
      account.run({ ...way, url: `${site.url}/small` }),
    ]);
    expect(tasks).toMatchObject([{ credits: 0, error: { code } }, { status: "succeeded" }]);
  });
});

test("an endless body is too large for the output body in a browser", async () => {
  expect((await account.run({ url: serve(site, endless), outputs: ["body"], timeoutMs: 90_000 })).error.code).toBe(
    "result_too_large",
  );
});

test("a large http body finishes beside six that have stalled", async () => {
  const large = Buffer.alloc(3 * MIB, LINES);
  let sent = 0;
  const url = serve(site, (_request, response) => void response.writeHead(200).write(large, () => sent++));
  const stalled = { mode: "http", url, outputs: ["body"], timeoutMs: 300_000 };
  const { id } = bodyOf(await account.post("/v1/batches", { tasks: Array(6).fill(stalled) }));
  await until(() => sent === 6);
  const task = await account.run({ ...stalled, url: serve(site, typed("text/plain", large)), timeoutMs: 30_000 });
  expect(task.status).toBe("succeeded");
  expect(bodyOf(await account.delete(`/v1/batches/${id}`)).counts.cancelled).toBe(6);
});

test("a conversion that would take minutes holds up no other, and ends when it is cancelled", async () => {
  const url = serve(site, "<div>".repeat(1_000_000));
  const { id } = bodyOf(
    await account.post("/v1/tasks", { mode: "http", url, outputs: ["markdown"], timeoutMs: 300_000 }),
  );
  await until(() => site.requests.some(({ path }) => url.endsWith(path)));
  const small = await account.run({ mode: "http", url: `${site.url}/small`, outputs: ["markdown"] });
  expect(small.result.markdown).toBe("Small");
  expect(bodyOf(await account.delete(`/v1/tasks/${id}`))).toMatchObject({ status: "cancelled", credits: 0 });
});

test("a batch of 1,000 http tasks ends with exact counts and an exact balance", async () => {
  site.routes["/hang-up"] = (request) => void request.socket.destroy();
  const tasks = Array.from({ length: 1000 }, (_, n) => ({
    mode: "http",
    url: `${site.url}/${n % 40 ? "small" : "hang-up"}?batch=${n}`,
  }));
  const [poor, payer] = [await stack.createAccount({ credits: 999 }), await stack.createAccount({ credits: 1000 })];
  expect((await poor.post("/v1/batches", { tasks })).status).toBe(402);
  const { id } = bodyOf(await payer.post("/v1/batches", { tasks }));
  const batch = await until(
    async () => {
      const now = bodyOf(await payer.get(`/v1/batches/${id}`));
      return now.counts.queued + now.counts.running === 0 && now;
    },
    { timeoutMs: 110_000, intervalMs: 250 },
  );
  expect(batch).toMatchObject({ total: 1000, credits: 975, counts: { succeeded: 975, failed: 25 } });
  expect(site.requests.filter(({ url }) => url.includes("?batch="))).toHaveLength(1000);
  expect([(await poor.get("/v1/account")).body.balance, (await payer.get("/v1/account")).body.balance]).toEqual([
    999, 25,
  ]);
  expect(bodyOf(await stack.admin.get("/v1/admin/audit"))).toMatchObject({ ok: true });
});
