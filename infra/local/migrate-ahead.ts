import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";
import { databasesOf, type WorkerConfig } from "../workers/configs.ts";
import { applyMigrations, migrationsIn } from "../workers/migrations.ts";
import { writeAtomically } from "./data-folder.ts";

function readRecord(path: string): unknown {
  try {
    return JSON.parse(readFileSync(path, "utf8"));
  } catch {
    return null;
  }
}

async function migrateAlone(databases: [string, string][], stateDir: string): Promise<void> {
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({
      host: "127.0.0.1",
      port: 0,
      cf: false,
      telemetry: { enabled: false },
      resourcePersistencePath: stateDir,
      compatibilityDate: "2026-11-01",
      modules: true,
      script: "export default {};",
      d1Databases: databases.map(([name]) => name),
    }),
  );
  try {
    for (const [name, folder] of databases) await applyMigrations(await miniflare.getD1Database(name), folder);
  } finally {
    await miniflare.dispose();
  }
}

/**
 * Overdue alarms fire as soon as workerd starts, so stored data that may be of another version is first migrated, or
 * refused, in a runtime without Durable Objects. Call the result once the real runtime is up: it spares the next start.
 */
export async function migrateAhead(workers: WorkerConfig[], stateDir: string): Promise<() => void> {
  const path = join(stateDir, "migrated.json");
  const databases = databasesOf(workers);
  const applied = Object.fromEntries(databases.map(([name, folder]) => [name, migrationsIn(folder)]));
  const record = { version: 1, applied };
  if (isDeepStrictEqual(readRecord(path), record)) return () => {};
  if (existsSync(stateDir)) {
    // A run that ends half-way must not leave an older release believing that the data is still its own.
    writeAtomically(path, { version: 1, applied: null });
    await migrateAlone(databases, stateDir);
  }
  return () => writeAtomically(path, record);
}
