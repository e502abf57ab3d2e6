import { readFileSync } from "node:fs";
import fc from "fast-check";
import { afterAll, beforeAll, expect, test } from "vitest";
import { HOUR_MS, usageSql } from "../../workers/gateway/services/billing/settlement-sql.ts";
import { bodyOf, type Client } from "../support/client.ts";
import { startWorker, type TestWorker } from "../support/worker.ts";

const START = Date.UTC(2026, 2, 1);
const HOURS = 4 * 24;
const HOSTS = ["a.example", "b.example", null];
const WORK = Array.from({ length: HOURS }, (_, hour) =>
  HOSTS.map((host, at) => ({ host, createdAt: START + hour * HOUR_MS + at * 1000, credits: hour * 3 + at })),
).flat();

let gateway: TestWorker;
let account: Client;

beforeAll(async () => {
  gateway = await startWorker("gateway");
  const { id, key } = bodyOf(await gateway.admin.post("/v1/admin/accounts", { name: "Usage" }));
  account = gateway.client(key);
  const record = gateway.bindings.DB.prepare(
    usageSql(`SELECT ?2 AS accountId, value ->> 'createdAt' AS createdAt, 'http' AS mode, value ->> 'host' AS host,
      'key' AS keyId, NULL AS errorCode, 1 AS tasks, 1 AS succeeded, 0 AS failed, value ->> 'credits' AS credits,
      10 AS durationMs FROM json_each(?1)`),
  );
  // In two goes, so that rows are added to as well as made.
  for (const half of [0, 1]) await record.bind(JSON.stringify(WORK.filter((_, at) => at % 2 === half)), id).run();
});
afterAll(() => gateway?.stop());

async function expectHostSums(fromHour: number, toHour: number) {
  const [from, to] = [fromHour, toHour].map((hour) => START + hour * HOUR_MS);
  const range = `from=${new Date(from).toISOString()}&to=${new Date(to).toISOString()}`;
  const { items } = bodyOf(await account.get(`/v1/usage?groupBy=host&${range}`));
  const inRange = WORK.filter(({ createdAt }) => createdAt >= from && createdAt < to);
  const expected = [...Map.groupBy(inRange, ({ host }) => host ?? "")].map(([group, work]) => ({
    group,
    tasks: work.length,
    succeeded: work.length,
    failed: 0,
    credits: work.reduce((sum, { credits }) => sum + credits, 0),
    durationMs: 10 * work.length,
  }));
  expect(items, range).toEqual(expected.toReversed());
}

test("usage by host counts each hour of a range once, wherever in a day its ends fall", async () => {
  const hour = fc.oneof(fc.integer({ min: -2, max: HOURS + 2 }), fc.constantFrom(0, 23, 24, 25, 47, 48, 49, HOURS));
  await fc.assert(
    fc.asyncProperty(hour, hour, (one, other) => expectHostSums(Math.min(one, other), Math.max(one, other))),
    { seed: 1, numRuns: 60 },
  );
});

test.each([
  ["gives usage that was stored by the hour alone its daily sums", "DELETE FROM usage"],
  ["can be run again, to correct daily sums that fell behind", "UPDATE usage SET tasks = tasks - 1, credits = 0"],
])("the migration %s", async (_name, change) => {
  const { DB } = gateway.bindings;
  await DB.prepare(`${change} WHERE dimension = 'hostDay'`).run();
  const migration = new URL("../../migrations/gateway/0001_daily_host_usage.sql", import.meta.url);
  await DB.prepare(readFileSync(migration, "utf8")).run();
  await expectHostSums(5, HOURS - 5);
});
