import { randomUUID } from "node:crypto";
import { createWriteStream, existsSync, renameSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { create, WriteEntry } from "tar";
import { claimDataFolder, stateDirOf } from "../local/data-folder.ts";
import { endLeftovers } from "../local/processes.ts";
import { SecretsFile } from "../local/secrets.ts";
import { BACKUP_VERSION, digestFiles, knownMigrations, MANIFEST_NAME, type Manifest } from "./manifest.ts";

export interface BackupReport {
  file: string;
  files: number;
  bytes: number;
}

/** D1, R2 and the Durable Objects are separate files, which agree with each other only while nothing runs. */
export async function holdStoppedStack(dataDir: string): Promise<() => void> {
  const release = claimDataFolder(dataDir, "Stop it first: its databases can only be copied or replaced at rest.");
  await endLeftovers(dataDir);
  return release;
}

async function writeArchive(dataDir: string, manifest: Manifest, file: string): Promise<void> {
  const partial = `${file}.${randomUUID()}.partial`;
  const first = new WriteEntry({ path: MANIFEST_NAME, mode: 0o600 }, JSON.stringify(manifest));
  const options = { cwd: dataDir, gzip: true, portable: true, strict: true, follow: true };
  try {
    await pipeline(
      create(options, [first, ...Object.keys(manifest.files)]),
      createWriteStream(partial, { flags: "wx", mode: 0o600, flush: true }),
    );
    renameSync(partial, file);
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (existsSync(partial)) rmSync(partial);
    throw new Error(`Cannot write ${file} (${code ?? message}).`);
  }
}

/** Writes a stopped stack's data to a gzipped tar that only its owner can read. */
export async function backUp(dataDir: string, file: string, overwrite: boolean): Promise<BackupReport> {
  if (!existsSync(stateDirOf(dataDir)) && !existsSync(join(dataDir, "secrets.json"))) {
    throw new Error(`${dataDir} holds no Foxgate data. Set FOXGATE_DATA_DIR to the stack's folder.`);
  }
  if (existsSync(file) && !overwrite) throw new Error(`${file} exists. Choose another name, or add --force.`);
  const release = await holdStoppedStack(dataDir);
  try {
    // It throws if the master key is gone, without which the backup would be useless.
    new SecretsFile(dataDir);
    const files = await digestFiles(dataDir);
    const createdAt = new Date().toISOString();
    await writeArchive(dataDir, { version: BACKUP_VERSION, createdAt, migrations: knownMigrations(), files }, file);
    return { file, files: Object.keys(files).length, bytes: statSync(file).size };
  } finally {
    release();
  }
}
