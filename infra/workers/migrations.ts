import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { Miniflare } from "miniflare";

type Database = Awaited<ReturnType<Miniflare["getD1Database"]>>;

// Wrangler's own table, so that a database can move between here and Cloudflare.
const CREATE_TABLE = `CREATE TABLE IF NOT EXISTS d1_migrations(
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  name TEXT UNIQUE,
  applied_at TIMESTAMP DEFAULT CURRENT_TIMESTAMP NOT NULL
)`;

function statementsOf(sql: string): string[] {
  return sql.split("--> statement-breakpoint").filter((part) => part.replace(/^\s*--.*$/gm, "").trim() !== "");
}

export function migrationsIn(folder: string): string[] {
  const names = existsSync(folder) ? readdirSync(folder) : [];
  return names.filter((name) => name.endsWith(".sql")).sort();
}

/** Throws if a database has had a migration that this release does not know. */
export function refuseNewerData(what: string, applied: string[], known: string[], advice: string): void {
  const unknown = applied.find((name) => !known.includes(name));
  if (unknown) throw new Error(`${what} was written by a newer Foxgate (it has the migration ${unknown}). ${advice}`);
}

/** Applies each pending file together with its record, in one transaction. */
export async function applyMigrations(db: Database, folder: string): Promise<void> {
  const known = migrationsIn(folder);
  const [, recorded] = await db.batch<{ name: string }>([
    db.prepare(CREATE_TABLE),
    db.prepare("SELECT name FROM d1_migrations"),
  ]);
  const applied = recorded?.results.map((row) => row.name) ?? [];
  refuseNewerData("The data", applied, known, "Upgrade, or set FOXGATE_DATA_DIR to another folder.");
  for (const name of known.filter((file) => !applied.includes(file))) {
    const statements = statementsOf(readFileSync(join(folder, name), "utf8")).map((sql) => db.prepare(sql));
    try {
      await db.batch([...statements, db.prepare("INSERT INTO d1_migrations (name) VALUES (?)").bind(name)]);
    } catch (cause) {
      throw new Error(`The migration ${name} failed and changed nothing: ${(cause as Error).message}`, { cause });
    }
  }
}
