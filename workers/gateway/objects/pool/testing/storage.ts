import { DatabaseSync } from "node:sqlite";

/** Node's SQLite, behind the few methods of an object's storage that the pool's store and lines use. */
export function storageInMemory() {
  const db = new DatabaseSync(":memory:");
  const values = new Map();

  function run(sql: string, bound) {
    if (sql.includes(";")) return db.exec(sql) ?? [];
    const isNumbered = /\?\d/.test(sql);
    return db
      .prepare(sql)
      .all(...(isNumbered ? [Object.fromEntries(bound.map((one, at) => [`?${at + 1}`, one]))] : bound));
  }

  return {
    kv: { get: (key) => values.get(key), put: (key, value) => values.set(key, value) },
    transactionSync: (steps) => steps(),
    sql: {
      exec(sql: string, ...bound) {
        const rows = run(sql, bound);
        return Object.assign(rows, { toArray: () => [...rows], one: () => rows[0] });
      },
    },
  };
}
