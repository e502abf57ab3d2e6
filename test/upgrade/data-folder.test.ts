// @module-tag full/packaging
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { unzipSync } from "fflate";
import { expect, onTestFinished, test } from "vitest";
import { bodyOf, makeTempDir, removeDir, startStack } from "../support/index.ts";
import { until } from "../support/until.ts";

const FIXTURES = join(import.meta.dirname, "../fixtures/data");

test.for(readdirSync(FIXTURES).filter((name) => name.startsWith("folder-")))("%s opens whole", async (name) => {
  const root = makeTempDir();
  onTestFinished(() => removeDir(root));
  for (const [path, bytes] of Object.entries(unzipSync(readFileSync(join(FIXTURES, name))))) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), bytes);
  }
  const facts = JSON.parse(readFileSync(join(root, "facts.json"), "utf8"));
  const stack = await startStack({ allow: [], env: { FOXGATE_DATA_DIR: join(root, "data") } });
  onTestFinished(stack.stop);
  const account = stack.client(facts.key);
  const read = async (path) => bodyOf(await account.get(path));

  const { result } = await read(`/v1/tasks/${facts.endedId}`);
  expect(result.html).toMatch(/<title>Ended<\/title>.{100000,}The end/);
  expect(result.warnings).toEqual([]);
  const screenshot = Buffer.from(await (await fetch(result.screenshot.url)).arrayBuffer());
  expect([screenshot.toString("latin1", 1, 4), screenshot.length]).toEqual(["PNG", result.screenshot.bytes]);

  // A week after the fixture was made, its queued task is overdue. It is then refunded instead of run.
  const queued = await account.wait(facts.queuedId);
  const overdue = Date.parse(queued.finishedAt) - Date.parse(queued.createdAt) >= 7 * 86_400_000;
  expect(queued).toMatchObject(
    overdue && queued.error
      ? { credits: 0, error: { code: "no_capacity" } }
      : { credits: 5, result: { title: "Queued" } },
  );

  expect((await read("/v1/ledger")).items.slice(-facts.ledger.length)).toMatchObject(facts.ledger);
  expect(await read("/v1/account")).toMatchObject({ id: facts.accountId, balance: 995 - queued.credits });
  const spent = { tasks: 2, credits: 5 + queued.credits };
  for (const groupBy of ["host", "mode"])
    expect((await read(`/v1/usage?groupBy=${groupBy}`)).items).toMatchObject([spent]);
  expect((await read("/v1/webhooks")).items).toMatchObject([{ id: facts.webhookId, events: ["balance.low"] }]);
  expect((await read(`/v1/profiles/${facts.profileId}/state`)).cookies).toMatchObject([
    { name: "cart", value: "kept" },
  ]);

  const actions = [{ type: "evaluate", script: "navigator.language" }];
  const fresh = await account.run({ html: "<p>New", profile: "shopper", actions });
  expect(fresh.result.actions).toMatchObject([{ value: "de-DE" }]);
  expect(bodyOf(await stack.admin.get("/v1/admin/audit"))).toMatchObject({ ok: true });

  const listed = (await read("/v1/tasks")).items.map(({ id }) => id);
  expect(listed).toEqual([fresh.id, facts.queuedId, facts.endedId]);
  // A round of the janitor's takes nothing that an earlier release stored, until history is given a limit.
  const configure = async (settings) => bodyOf(await stack.admin.patch("/v1/admin/settings", settings));
  expect(await configure({ historyRetentionMs: null })).toMatchObject({ resultRetentionMs: 365 * 86_400_000 });
  expect(bodyOf(await account.delete(`/v1/tasks/${facts.queuedId}?purge=true`))).toMatchObject({ purged: true });
  expect((await read(`/v1/tasks/${facts.endedId}`)).result.html).toBe(result.html);
  const money = async () => [(await read("/v1/account")).balance, await read("/v1/usage?groupBy=mode")];
  const before = await money();
  await configure({ historyRetentionMs: 100 });
  await until(
    async () => (await read("/v1/tasks")).items.length === 0 && (await read("/v1/ledger")).items.length === 2,
  );
  expect(await money()).toEqual(before);
  expect((await fetch(result.screenshot.url)).status).toBe(410);
  expect((await read(`/v1/profiles/${facts.profileId}/state`)).cookies).toHaveLength(1);
  expect(bodyOf(await stack.admin.get("/v1/admin/audit"))).toMatchObject({ ok: true });
});
