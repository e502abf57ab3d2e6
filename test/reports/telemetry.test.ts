import fc from "fast-check";
import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { rollupSchema } from "../../protocol/reports.ts";
import { recordEvents } from "../../workers/telemetry/record.ts";
import { PATIENTLY, startAlone } from "./alone.ts";
import { plantedSecrets } from "./secrets.ts";

let worker: Awaited<ReturnType<typeof startAlone>>;
beforeAll(async () => {
  worker = await startAlone("telemetry", { FOXGATE_SITE_KEY: "key", FOXGATE_TELEMETRY_SERIES_PER_HOUR: "20" });
});
afterAll(() => worker?.stop());
beforeEach(async () => void (await worker.bindings.DB.exec("DELETE FROM rollups")));

const event = (fields) => ({
  name: "task",
  outcome: "succeeded",
  engine: "chromium",
  site: "shop.test",
  durationMs: 80,
  version: "1.0.0",
  ...fields,
});
const send = async (events) => expect((await worker.post("/telemetry/events", { events })).status).toBe(202);

test("batches add up to rollups that can be grouped, filtered and paged", async () => {
  await Promise.all(Array.from({ length: 9 }, () => send([event(), event()])));
  await send([
    event({ durationMs: 4000 }),
    event({ durationMs: 4000 }),
    event({ outcome: "timeout", site: "en.wikipedia.org" }),
  ]);
  const first = await worker.read("/rollups?groupBy=outcome&limit=1");
  expect(rollupSchema.parse(first.items[0])).toMatchObject({
    outcome: "succeeded",
    site: null,
    count: 20,
    meanMs: 472,
    p50Ms: 100,
    p95Ms: 5000,
  });
  expect(await worker.read(`/rollups?groupBy=outcome&cursor=${first.nextCursor}`)).toMatchObject({
    items: [{ outcome: "timeout" }],
    nextCursor: null,
  });
  expect((await worker.read("/rollups?site=www.shop.test&groupBy=site")).items).toMatchObject([{ count: 20 }]);
  expect((await worker.read("/rollups?outcome=timeout")).items).toMatchObject([{ site: "wikipedia.org" }]);
  expect((await worker.read("/rollups?to=2020-01-01")).items).toEqual([]);
  expect((await worker.read("/rollups?groupBy=ip")).error.message).toContain("groupBy");
});

test("a bare date in to takes in that day, as it does in history and usage", async () => {
  await send([event()]);
  const [{ hour }] = (await worker.read("/rollups")).items;
  const day = hour.slice(0, 10);
  expect((await worker.read(`/rollups?from=${day}&to=${day}`)).items).toHaveLength(1);
  expect((await worker.read(`/rollups?to=${hour}`)).items).toEqual([]);
});

test("rows are bounded and no count is lost", async () => {
  await send(Array.from({ length: 500 }, (_, at) => event({ site: `s${at}.test`, version: `1.0.${at}` })));
  const { items } = await worker.read("/rollups?limit=1000");
  expect(items).toHaveLength(41);
  expect(items.reduce((sum, item) => sum + item.count, 0)).toBe(500);
});

test("a batch reads a few rows for each series, however full the hour is", async () => {
  const { DB } = worker.bindings;
  let rowsRead = 0;
  const counting = {
    prepare: (sql) => DB.prepare(sql),
    async batch(statements) {
      for (const { meta } of await DB.batch(statements)) rowsRead += meta.rows_read;
    },
  };
  const events = Array.from({ length: 100 }, (_, at) => event({ site: `site-${at}` }));
  await recordEvents(counting, events, 80);
  expect(JSON.parse(await worker.dump("rollups"))).toHaveLength(81);
  expect(rowsRead).toBeLessThan(10 * events.length);
});

test("planted secrets do not reach the database in any field", async () => {
  for (const planted of fc.sample(plantedSecrets, { seed: 7, numRuns: 10 })) {
    await send(
      planted.map(({ secret, text }) =>
        event({ name: secret, outcome: secret, engine: secret, version: secret, site: text }),
      ),
    );
    const kept = await worker.dump("rollups");
    for (const { secret } of planted) expect(kept).not.toContain(secret);
    await worker.bindings.DB.exec("DELETE FROM rollups");
  }
});

test("rollups past retention are deleted", async () => {
  await send([event()]);
  await worker.bindings.DB.exec(`UPDATE rollups SET hour = hour - ${91 * 86_400_000}`);
  expect((await worker.read("/rollups")).items).toEqual([]);
  await expect.poll(() => worker.dump("rollups"), PATIENTLY).toBe("[]");
});

test("reading needs the token, and health does not", async () => {
  expect((await fetch(`${worker.url}/rollups`, { headers: { authorization: "Bearer " } })).status).toBe(401);
  expect((await fetch(`${worker.url}/health`)).status).toBe(200);
});
