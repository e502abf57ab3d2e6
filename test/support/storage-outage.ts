import { globSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";

/** A table that tells each store's file from the others in a state folder. */
const TABLES = { d1: "ledger", r2: "_mf_objects" };

export type Store = keyof typeof TABLES;

/** Makes the gateway's D1 or R2 refuse every write, by holding the lock of its SQLite file. Gives the way to end that. */
export function refuseWrites(stateDir: string, store: Store): () => void {
  const locked = globSync(join(stateDir, store, "**/*.sqlite")).flatMap((path) => {
    const db = new DatabaseSync(path, { timeout: 30_000 });
    const isStore = db.prepare("SELECT 1 FROM sqlite_master WHERE name = ?").get(TABLES[store]);
    if (isStore) db.exec("BEGIN IMMEDIATE");
    else db.close();
    return isStore ? [db] : [];
  });
  if (locked.length === 0) throw new Error(`${stateDir} has no file of ${store}.`);
  return () => {
    for (const db of locked) db.close();
  };
}
