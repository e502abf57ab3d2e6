// The probed gateway, which logs calls, with what else Cloudflare bills for counted beneath it: rows, requests and
// alarms. It can also slow every D1 write, which shows how many of them a caller waits for.
import probed, * as objects from "../support/probed-worker.ts";

const WRITES = /\b(INSERT|UPDATE|DELETE)\b/;
let counts = {};
let writeDelayMs = 0;

function count(name: string, amount = 1) {
  counts[name] = (counts[name] ?? 0) + amount;
}

function countingDatabase(db) {
  async function batch(statements) {
    const writes = statements.some(({ sql }) => WRITES.test(sql));
    count(writes ? "D1 writes" : "D1 reads");
    if (writes && writeDelayMs > 0) await scheduler.wait(writeDelayMs);
    const answers = await db.batch(statements.map(({ sql, values }) => db.prepare(sql).bind(...values)));
    for (const { meta } of answers) {
      count("D1 rows read", meta.rows_read);
      count("D1 rows written", meta.rows_written);
    }
    return answers;
  }
  function prepare(sql: string, values = []) {
    const all = async () => (await batch([{ sql, values }]))[0];
    const first = async () => (await all()).results[0] ?? null;
    const raw = async () => (await all()).results.map(Object.values);
    return { sql, values, all, first, raw, run: all, bind: (...bound) => prepare(sql, bound) };
  }
  return { prepare, batch };
}

const envs = new WeakMap();

function countingEnv(env) {
  if (!envs.has(env)) envs.set(env, { ...env, DB: countingDatabase(env.DB) });
  return envs.get(env);
}

function countRowsWritten(target, method: string, rowsOf = (_result) => 1) {
  const real = target[method].bind(target);
  target[method] = (...args) => {
    const result = real(...args);
    count("Object rows written", rowsOf(result));
    return result;
  };
}

const counting = (Base) =>
  class extends Base {
    constructor(state, env) {
      countRowsWritten(state.storage.sql, "exec", (cursor) => cursor.rowsWritten);
      countRowsWritten(state.storage.kv, "put");
      countRowsWritten(state.storage, "setAlarm");
      super(state, countingEnv(env));
    }

    alarm() {
      count("Object alarms");
      return super.alarm();
    }
  };

export const Pool = counting(objects.Pool);
export const Limiter = counting(objects.Limiter);
export const Courier = counting(objects.Courier);
export const Janitor = counting(objects.Janitor);

export default {
  async fetch(request, env, execution) {
    const { pathname } = new URL(request.url);
    if (pathname !== "/counts") {
      if (pathname !== "/probe") count("Worker requests");
      return probed.fetch(request, countingEnv(env), execution);
    }
    ({ writeDelayMs = 0 } = await request.json());
    const seen = counts;
    counts = {};
    return Response.json(seen);
  },
};
