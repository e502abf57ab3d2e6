import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseList, type Wrangler } from "./wrangler.ts";

const BUCKET_IS_OURS = /\[code: 10004\]/;

/** Each database's id, by its name. */
export async function listDatabases(wrangler: Wrangler): Promise<Map<string, string>> {
  const databases = parseList<{ name: string; uuid: string }>(await wrangler("d1", "list", "--json"));
  return new Map(databases.map(({ name, uuid }) => [name, uuid]));
}

/** Only a Worker that does not exist has none: any other failure must not pass for a missing master key. */
export async function listSecrets(wrangler: Wrangler, worker: string): Promise<string[]> {
  try {
    const output = await wrangler("secret", "list", "--name", worker, "--format", "json");
    return parseList<{ name: string }>(output).map(({ name }) => name);
  } catch (error) {
    if ((error as Error).message.includes(`Worker "${worker}" not found`)) return [];
    throw error;
  }
}

/** Sets a Worker's secrets, and deletes those that are null, as one new version. `folder` must be private. */
export async function changeSecrets(
  wrangler: Wrangler,
  folder: string,
  worker: string,
  secrets: Record<string, string | null>,
): Promise<void> {
  const file = join(folder, "secrets.json");
  writeFileSync(file, JSON.stringify(secrets), { mode: 0o600 });
  await wrangler("secret", "bulk", file, "--name", worker);
}

/** A database that was created but never migrated has none. */
export async function listMigrations(wrangler: Wrangler, database: string): Promise<string[]> {
  try {
    const query = "SELECT name FROM d1_migrations";
    const output = await wrangler("d1", "execute", database, "--remote", "--json", "--command", query);
    return parseList<{ results: { name: string }[] }>(output).flatMap(({ results }) => results.map(({ name }) => name));
  } catch (error) {
    if ((error as Error).message.includes("no such table: d1_migrations")) return [];
    throw error;
  }
}

/** Resolves to whether the bucket is new. */
export async function ensureBucket(wrangler: Wrangler, name: string): Promise<boolean> {
  try {
    await wrangler("r2", "bucket", "create", name);
    return true;
  } catch (error) {
    if (BUCKET_IS_OURS.test((error as Error).message)) return false;
    throw error;
  }
}
