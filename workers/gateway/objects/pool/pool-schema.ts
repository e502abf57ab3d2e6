/** Step n brings the storage from version n to n + 1. Steps are only ever added. */
const MIGRATIONS = [
  "CREATE TABLE jobs (seq INTEGER PRIMARY KEY, state TEXT NOT NULL, spec TEXT)",

  // The large columns come last, so that reading the others skips them.
  `ALTER TABLE jobs RENAME TO old_jobs;
   CREATE TABLE jobs (
     seq INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, accountId TEXT NOT NULL, phase TEXT NOT NULL, dueAt INTEGER,
     bytes INTEGER NOT NULL, state TEXT NOT NULL, result TEXT, spec TEXT);
   CREATE INDEX jobs_due ON jobs (phase, dueAt) WHERE dueAt IS NOT NULL;
   INSERT INTO jobs
     SELECT seq, state ->> 'id', state ->> 'accountId', state ->> 'phase',
            iif(state ->> 'phase' = 'ended' OR (state ->> 'phase' != 'running' AND state ->> 'kind' = 'task'), state ->> 'dueAt', NULL),
            coalesce(length(iif(state ->> 'phase' = 'ended', state ->> '$.ending.result', spec)), 0),
            json_remove(state, '$.ending.result'), state ->> '$.ending.result', spec
     FROM old_jobs;
   DROP TABLE old_jobs;

   CREATE TABLE queue (
     accountId TEXT, kind TEXT, host TEXT, id TEXT NOT NULL, seq INTEGER, otherHosts TEXT, turn INTEGER,
     PRIMARY KEY (accountId, kind, host, seq)) WITHOUT ROWID;
   CREATE INDEX queue_heads ON queue (accountId, kind, turn) WHERE turn IS NOT NULL;
   INSERT INTO queue
     SELECT accountId, state ->> 'needs', coalesce(state ->> 'host', ''), id, seq, NULL, NULL FROM jobs WHERE phase = 'queued';
   UPDATE queue SET turn = seq WHERE seq IN (SELECT min(seq) FROM queue GROUP BY accountId, kind, host)`,
];

export function migratePool(storage: DurableObjectStorage): void {
  const version = storage.kv.get<number>("schemaVersion") ?? 0;
  if (version > MIGRATIONS.length) throw new Error("This pool's storage was written by a newer version of Foxgate.");
  if (version === MIGRATIONS.length) return;
  storage.transactionSync(() => {
    for (const step of MIGRATIONS.slice(version)) storage.sql.exec(step);
    storage.kv.put("schemaVersion", MIGRATIONS.length);
  });
}
