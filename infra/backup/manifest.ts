import { createHash } from "node:crypto";
import { createReadStream, existsSync, lstatSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { z } from "zod";
import { databasesOf } from "../workers/configs.ts";
import { migrationsIn } from "../workers/migrations.ts";

export const MANIFEST_NAME = "foxgate-backup.json";
export const BACKUP_VERSION = 1;

/** What a backup holds of a data folder. Without the last, a stack refuses to start on the others. */
export const PARTS: readonly string[] = ["state", "nodes", "cloudflare", "secrets.json"];
/** SQLite rebuilds its shared-memory files, and the rest are the file system's own. */
const LEFT_OUT = /-shm$|^\.|^lost\+found$/;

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

/** Follows links, since a part may have been moved to another disk. Unlike a glob, it throws on what it cannot read. */
function filesAt(folder: string, path: string): string[] {
  const found = statSync(join(folder, path));
  if (!found.isDirectory()) return found.isFile() ? [path] : [];
  const names = readdirSync(join(folder, path)).filter((name) => !LEFT_OUT.test(name));
  return names.flatMap((name) => filesAt(folder, `${path}/${name}`));
}

function filesToKeep(folder: string): string[] {
  const nodes = existsSync(join(folder, "nodes")) ? readdirSync(join(folder, "nodes")) : [];
  const spools = nodes.map((id) => `nodes/${id}/spool`).filter((path) => existsSync(join(folder, path)));
  const isThere = (path: string): unknown => lstatSync(join(folder, path), { throwIfNoEntry: false });
  const paths = [...["state", "cloudflare/deployment.json", "secrets.json"].filter(isThere), ...spools];
  return paths.flatMap((path) => filesAt(folder, path)).sort();
}

/** The digests of the files in a data folder that belong in a backup. */
export async function digestFiles(folder: string): Promise<Manifest["files"]> {
  const files: Manifest["files"] = {};
  try {
    for (const path of filesToKeep(folder)) {
      const hash = createHash("sha256");
      await pipeline(createReadStream(join(folder, path)), hash);
      files[path] = hash.digest("hex");
    }
  } catch (error) {
    const { path = folder, code } = error as NodeJS.ErrnoException;
    throw new Error(`Cannot read ${path} (${code}).`);
  }
  return files;
}
