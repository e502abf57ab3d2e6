import { createHash } from "node:crypto";
import { createReadStream, globSync } from "node:fs";
import { join, relative } from "node:path";
import { pipeline } from "node:stream/promises";
import { z } from "zod";
import { databasesOf } from "../workers/databases.ts";
import { migrationsIn } from "../workers/migrations.ts";

export const MANIFEST_NAME = "foxgate-backup.json";
export const BACKUP_VERSION = 1;

/** What a backup holds of a data folder. Without the last, a stack refuses to start on the others. */
export const PARTS: readonly string[] = ["state", "nodes", "cloudflare", "secrets.json"];
const FILES = ["state/**", "nodes/*/spool/*", "cloudflare/deployment.json", "secrets.json"];

export const manifestSchema = z.object({
  version: z.literal(BACKUP_VERSION),
  createdAt: z.string(),
  /** Those of the release that made the backup, as `database/file`. */
  migrations: z.array(z.string()),
  /** Each file's SHA-256. */
  files: z.record(z.string(), z.string()),
});
export type Manifest = z.infer<typeof manifestSchema>;

export function knownMigrations(): string[] {
  return databasesOf().flatMap(([name, folder]) => migrationsIn(folder).map((file) => `${name}/${file}`));
}

/** The digests of the files in a data folder that belong in a backup. */
export async function digestFiles(folder: string): Promise<Manifest["files"]> {
  const paths = globSync(FILES, { cwd: folder, withFileTypes: true })
    // SQLite rebuilds its shared-memory files.
    .filter((entry) => entry.isFile() && !entry.name.endsWith("-shm"))
    .map((entry) => join(entry.parentPath, entry.name));
  const files: Manifest["files"] = {};
  for (const path of paths.sort()) {
    const hash = createHash("sha256");
    await pipeline(createReadStream(path), hash);
    files[relative(folder, path).replaceAll("\\", "/")] = hash.digest("hex");
  }
  return files;
}
