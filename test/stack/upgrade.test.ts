import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { migrateAhead } from "../../infra/local/migrate-ahead.ts";
import { readWorkerConfig } from "../../infra/workers/configs.ts";
import { makeTempDir, removeDir, until } from "../support/index.ts";
import { startWorker } from "../support/worker.ts";

const root = makeTempDir();
const stateDir = join(root, "state");
afterAll(() => removeDir(root));

const CONFIG = {
  name: "ticker",
  main: "index.js",
  compatibility_date: "2026-11-01",
  d1_databases: [{ binding: "DB", database_name: "ticker" }],
  durable_objects: { bindings: [{ name: "TICKERS", class_name: "Ticker" }] },
};

// Its alarm is always due, and notes how many migrations each release has seen applied.
const WORKER = `
  import { DurableObject } from "cloudflare:workers";
  export class Ticker extends DurableObject {
    async alarm() {
      await this.env.DB.prepare("INSERT OR IGNORE INTO ticks SELECT ?, count(*) FROM d1_migrations").bind(this.env.RELEASE).run();
      await this.start();
    }
    start() { return this.ctx.storage.setAlarm(Date.now() + 20); }
  }
  export default { fetch: async (_, env) => new Response(await env.TICKERS.getByName("one").start()) };`;

async function runRelease(release, migration) {
  writeFileSync(join(root, "migrations", `${release}.sql`), migration);
  const record = await migrateAhead([readWorkerConfig(root)], stateDir);
  const worker = await startWorker(root, { stateDir, env: { RELEASE: release } });
  record();
  try {
    if (release === "1") await worker.client().get("/");
    const ticks = worker.bindings.DB.prepare("SELECT seen FROM ticks WHERE release = ?").bind(release);
    return await until(async () => {
      const rows = await ticks.raw();
      return rows.length > 0 && rows.flat();
    });
  } finally {
    await worker.stop();
  }
}

test("an overdue alarm runs only after an upgrade's migrations, and never on newer data", async () => {
  mkdirSync(join(root, "migrations"));
  writeFileSync(join(root, "wrangler.json"), JSON.stringify(CONFIG));
  writeFileSync(join(root, "index.js"), WORKER);
  expect(await runRelease("1", "CREATE TABLE ticks (release TEXT, seen INTEGER, UNIQUE (release, seen))")).toEqual([1]);
  expect(await runRelease("2", "CREATE TABLE later (id INTEGER)")).toEqual([2]);
  removeDir(join(root, "migrations/2.sql"));
  await expect(migrateAhead([readWorkerConfig(root)], stateDir)).rejects.toThrow(/newer Foxgate/);
});
