import { existsSync, globSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { stateDirOf, writeAtomically } from "./data-folder.ts";

// SQLite leaves deleted rows in its free pages and its write-ahead log, and workerd allows neither secure_delete nor
// VACUUM. So the files are rewritten from outside, while workerd is not running.

const LOCK_WAIT_MS = 5000;
/** There is one for each caller, and none holds a customer's text. */
const LIMITER_FOLDER = /-Limiter[\\/][^\\/]+$/;

const filesIn = (folder: string, pattern: string): string[] =>
  globSync(pattern, { cwd: folder }).map((path) => join(folder, path));

/** A list of the values in this column for each of the databases that has it. */
function valuesIn(paths: string[], table: string, column: string): unknown[][] {
  return paths.flatMap((path) => {
    using db = new DatabaseSync(path, { readOnly: true, timeout: LOCK_WAIT_MS });
    if (!db.prepare("SELECT 1 FROM pragma_table_info(?) WHERE name = ?").get(table, column)) return [];
    const rows = db.prepare(`SELECT ${column} FROM ${table} WHERE ${column} IS NOT NULL`).all();
    return [rows.map((row) => row[column])];
  });
}

function erasuresCompacted(recordPath: string): unknown {
  try {
    return JSON.parse(readFileSync(recordPath, "utf8")).erasures;
  } catch {
    return 0;
  }
}

function vacuum(path: string): void {
  using db = new DatabaseSync(path, { timeout: LOCK_WAIT_MS });
  db.exec("VACUUM");
  if (db.prepare("PRAGMA wal_checkpoint(TRUNCATE)").get()?.busy) throw new Error(`${path} is in use`);
}

/** Miniflare removes an object's file after its row, so a stop between the two leaves the file behind. */
function removeStrayBlobs(stateDir: string): void {
  const buckets = filesIn(stateDir, "r2/*/*.sqlite");
  const objects = valuesIn(buckets, "_mf_objects", "blob_id");
  // Without an index that can be read, every file would look stray.
  if (objects.length === 0) return;
  const inUse = new Set([...objects, ...valuesIn(buckets, "_mf_multipart_parts", "blob_id")].flat());
  for (const path of filesIn(stateDir, "r2/*/blobs/*")) if (!inUse.has(basename(path))) rmSync(path);
}

/** A node logs each task's host, but not whose it is. For the tasks that are left, history has it under the same id. */
function removeHostsFromLogs(dataDir: string): void {
  for (const path of filesIn(dataDir, "logs/*.log{,.1}")) {
    const log = readFileSync(path, "utf8");
    const cleaned = log.replaceAll(/("taskId":[^\n]*?),"host":"[^"\n]*"/g, "$1");
    if (cleaned !== log) writeFileSync(path, cleaned);
  }
}

/**
 * If an account has been erased since the last time, rewrites the stored data without what was deleted. The caller holds
 * the data folder, with workerd stopped. An interruption or a failure loses nothing, and the next call starts again.
 */
export function compactAfterErasures(dataDir: string, notify: (message: string) => void): void {
  const stateDir = stateDirOf(dataDir);
  if (!existsSync(stateDir)) return;
  const recordPath = join(stateDir, "compacted.json");
  try {
    const erasures = valuesIn(filesIn(stateDir, "d1/*/*.sqlite"), "accounts", "erasedAt").flat().length;
    if (erasures === erasuresCompacted(recordPath)) return;
    notify("Compacting the data folder, to remove the last traces of deleted accounts.");
    removeStrayBlobs(stateDir);
    removeHostsFromLogs(dataDir);
    for (const path of filesIn(stateDir, "**/*.sqlite")) if (!LIMITER_FOLDER.test(path)) vacuum(path);
    writeAtomically(recordPath, { version: 1, erasures });
  } catch (error) {
    notify(`Could not compact the data folder (${(error as Error).message}). The next start or stop tries again.`);
  }
}
