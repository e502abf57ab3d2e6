import { usageSql } from "../../workers/gateway/services/billing/settlement-sql.ts";
import { bodyOf } from "../support/client.ts";
import { startGateway } from "./gateway.ts";
import { check, inTurns, type Options, stopping, timeMs } from "./measure.ts";
import { figure, notes, printRatio } from "./report.ts";

const DAY_MS = 86_400_000;
const SPAN_MS = 28 * DAY_MS;
const HOSTS = 50;
const ROWS_PER_BATCH = 50_000;
const PAGE_ROWS = 50;

// ?1 rows exist already, and ?2 are added, one every ?4 ms from ?3 on.
const SEED_TASKS = `
  WITH RECURSIVE n(i) AS (SELECT ?1 UNION ALL SELECT i + 1 FROM n WHERE i + 1 < ?1 + ?2),
    r AS (SELECT i, CAST(?3 + i * ?4 AS INTEGER) AS at, 'site' || (i % ${HOSTS}) || '.example' AS host FROM n)
  INSERT INTO tasks (id, accountId, keyId, pool, status, mode, host, url, credits, attempts, hasBlobs,
                     createdAt, startedAt, finishedAt, deadlineAt)
  SELECT printf('task_%09x', at / 1000) || lower(hex(randomblob(10))), k.accountId, k.id, 'default', 'succeeded', iif(i % 3, 'browser', 'http'),
         host, 'https://' || host || '/articles/' || i, 1, 1, 0, at, at + 10, at + 900, at + 600000
  FROM r CROSS JOIN keys k`;
const SEED_LEDGER = `
  INSERT INTO ledger (accountId, entryKey, kind, amount, balance, taskId, createdAt)
  SELECT accountId, 'charge:' || id, 'charge', -1, 1000000000 - seq, id, createdAt FROM tasks WHERE seq > ?1`;
const SEED_USAGE = usageSql(`
  SELECT accountId, createdAt, mode, host, keyId, NULL AS errorCode, 1 AS tasks, 1 AS succeeded, 0 AS failed, credits,
         900 AS durationMs FROM tasks WHERE seq > ?1`);

/** One account holds all of the history, which is the worst case for its queries. */
async function seed(gateway: Awaited<ReturnType<typeof startGateway>>, tasks: number) {
  const account = await gateway.createAccount();
  const db = gateway.bindings.DB;
  const from = Date.now() - SPAN_MS - 1000;
  let bytes = 0;
  for (let done = 0; done < tasks; done += ROWS_PER_BATCH) {
    const rows = Math.min(ROWS_PER_BATCH, tasks - done);
    const answers = await db.batch([
      db.prepare(SEED_TASKS).bind(done, rows, from, SPAN_MS / tasks),
      db.prepare(SEED_LEDGER).bind(done),
      db.prepare(SEED_USAGE).bind(done),
      db.prepare("UPDATE accounts SET balance = balance - ?1").bind(rows),
    ]);
    bytes = answers.at(-1).meta.size_after;
  }
  return { account, tasks, bytes, since: new Date(from - DAY_MS).toISOString() };
}

type Seeded = Awaited<ReturnType<typeof seed>>;

const usageBy =
  (groupBy: string) =>
  async ({ account, tasks, since }: Seeded) => {
    const { items } = bodyOf(await account.get(`/v1/usage?groupBy=${groupBy}&from=${since}&limit=100`));
    check(items.reduce((sum, item) => sum + item.tasks, 0) === tasks, `usage by ${groupBy} does not add up`);
  };

const QUERIES = {
  async "A history page"({ account }: Seeded) {
    const { items } = bodyOf(await account.get(`/v1/tasks?limit=${PAGE_ROWS}`));
    check(items.length === PAGE_ROWS && items[0].createdAt > items[1].createdAt, "a history page");
  },
  "Usage by day": usageBy("day"),
  "Usage by host": usageBy("host"),
  async Admission({ account }: Seeded) {
    const task = bodyOf(await account.post("/v1/tasks?waitMs=0", { url: "https://site0.example/" }));
    check(task.status === "queued" && task.credits > 0, "an admitted task");
  },
};

export async function history({ quick }: Options): Promise<void> {
  await using largeGateway = stopping(await startGateway());
  await using smallGateway = stopping(await startGateway());
  const large = await seed(largeGateway, quick ? 50_000 : 1_000_000);
  const small = await seed(smallGateway, 10_000);
  for (const [name, query] of Object.entries(QUERIES)) {
    const turns = { rounds: quick ? 20 : 150, warmUp: 20 };
    const [many, few] = await inTurns([large, small], turns, (seeded) => timeMs(() => query(seeded)));
    printRatio(`${name} at ${figure(large.tasks)} tasks, ms`, many, `at ${figure(small.tasks)}:`, few, { atMost: 1.5 });
  }
  notes.push(`D1 bytes a task, with its ledger entry and without its result: ${figure(large.bytes / large.tasks)}`);
}
