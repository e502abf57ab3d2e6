import { chmodSync, existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { extract } from "tar";
import { holdStoppedStack } from "./backup.ts";
import {
  BACKUP_VERSION,
  digestFiles,
  knownMigrations,
  MANIFEST_NAME,
  type Manifest,
  manifestSchema,
  PARTS,
} from "./manifest.ts";

export interface RestoreReport {
  dataDir: string;
  createdAt: string;
  /** Where the folder's earlier data went, if it had any. */
  replaced: string | null;
}

/** Unpacks into an empty folder, and throws unless all that the manifest lists is there and unchanged. */
async function unpack(file: string, folder: string): Promise<Manifest> {
  const damaged = new Error(`${file} is damaged, or is not a Foxgate backup. Nothing was changed.`);
  const newer = new Error(`${file} was made by a newer Foxgate. Upgrade to restore it.`);
  let content: { version?: number } | null;
  try {
    // tar stores the second name of a file as a link to the first.
    await extract({
      file,
      cwd: folder,
      strict: true,
      preserveOwner: false,
      filter: (_, { type }) => type === "File" || type === "Link",
    });
    content = JSON.parse(readFileSync(join(folder, MANIFEST_NAME), "utf8"));
  } catch (error) {
    const { code = "" } = error as NodeJS.ErrnoException;
    throw /^E(ACCES|NOSPC|DQUOT|IO)$/.test(code) ? new Error(`Cannot unpack ${file} (${code}).`) : damaged;
  }
  if (Number(content?.version) > BACKUP_VERSION) throw newer;
  const { data: manifest } = manifestSchema.safeParse(content);
  if (!manifest?.files["secrets.json"] || !isDeepStrictEqual(await digestFiles(folder), manifest.files)) throw damaged;
  const known = knownMigrations();
  if (manifest.migrations.some((name) => !known.includes(name))) throw newer;
  chmodSync(join(folder, "secrets.json"), 0o600);
  return manifest;
}

function move(parts: readonly string[], from: string, to: string): void {
  mkdirSync(to, { recursive: true, mode: 0o700 });
  for (const part of parts) if (existsSync(join(from, part))) renameSync(join(from, part), join(to, part));
}

/** Checks the whole archive before it touches the folder's data, and deletes none of that. */
export async function restore(dataDir: string, file: string, replace: boolean): Promise<RestoreReport> {
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) throw new Error(`There is no file at ${file}.`);
  const release = await holdStoppedStack(dataDir);
  // Inside the data folder, which may be a file system of its own.
  const staging = mkdtempSync(join(dataDir, "restoring-"));
  try {
    const occupied = PARTS.some((part) => existsSync(join(dataDir, part)));
    if (occupied && !replace) {
      throw new Error(`${dataDir} already holds data. Restore into another folder, or add --force to move it aside.`);
    }
    const { createdAt } = await unpack(file, staging);
    const replaced = occupied ? join(dataDir, `replaced-${new Date().toISOString().replaceAll(":", "")}`) : null;
    // The secrets leave first and arrive last, so that no stack starts on a half-finished restore.
    if (replaced) move(PARTS.toReversed(), dataDir, replaced);
    move(PARTS, staging, dataDir);
    return { dataDir, createdAt, replaced };
  } finally {
    rmSync(staging, { recursive: true, force: true });
    release();
  }
}
