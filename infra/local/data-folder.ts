import {
  accessSync,
  closeSync,
  constants,
  existsSync,
  fsyncSync,
  mkdirSync,
  openSync,
  renameSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { DatabaseSync } from "node:sqlite";

const SQLITE_BUSY = 5;
/** Long enough for a copy that has just been told to stop. */
const LOCK_WAIT_MS = 1500;

/** Where workerd keeps D1, R2 and the Durable Objects. */
export const stateDirOf = (dataDir: string): string => join(dataDir, "state");

/** Makes a rename outlast a power cut. Windows and some file systems cannot, and say so with an error. */
function flushFolder(path: string): void {
  let folder: number | undefined;
  try {
    folder = openSync(path, "r");
    fsyncSync(folder);
  } catch {
    // The file itself has been written.
  } finally {
    if (folder !== undefined) closeSync(folder);
  }
}

/** Readable by the owner alone. A crash leaves either the old content or the new. */
export function writeAtomically(path: string, value: unknown): void {
  writeFileSync(`${path}.tmp`, `${JSON.stringify(value, null, 2)}\n`, { mode: 0o600, flush: true });
  renameSync(`${path}.tmp`, path);
  flushFolder(dirname(path));
}

/**
 * Creates the data folder and holds it until the returned function is called. SQLite is here for its file lock, which
 * the kernel drops with the process, so that a lock is never stale.
 */
export function claimDataFolder(
  dataDir: string,
  advice = "Stop it, or set FOXGATE_DATA_DIR to another folder.",
): () => void {
  try {
    mkdirSync(dataDir, { recursive: true, mode: 0o700 });
    accessSync(dataDir, constants.W_OK);
    const lock = new DatabaseSync(join(dataDir, "lock"), { timeout: LOCK_WAIT_MS });
    lock.exec("PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE");
    return () => lock.close();
  } catch (error) {
    const { errcode, errstr, code } = error as { errcode?: number; errstr?: string; code?: string };
    throw new Error(
      errcode === SQLITE_BUSY
        ? `Another Foxgate is running on ${dataDir}. ${advice}`
        : `Cannot write to the data folder ${dataDir} (${errstr ?? code}). Set FOXGATE_DATA_DIR to another.`,
    );
  }
}

/** Whether another process holds the folder at this moment. */
export function isClaimed(dataDir: string): boolean {
  if (!existsSync(join(dataDir, "lock"))) return false;
  const lock = new DatabaseSync(join(dataDir, "lock"), { readOnly: true });
  try {
    lock.exec("SELECT 1 FROM sqlite_schema");
    return false;
  } catch (error) {
    if ((error as { errcode?: number }).errcode === SQLITE_BUSY) return true;
    throw error;
  } finally {
    lock.close();
  }
}
