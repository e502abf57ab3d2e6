// The real gateway, with every call to D1, R2 and its Durable Objects logged and open to injected faults.
// Locally the objects share the Worker's isolate, so they share this module's state.
import gateway, * as objects from "../../workers/gateway/index.ts";

let calls = [];
let faults = [];

async function probed(label: string, sql: string[], run: () => Promise<unknown>) {
  calls.push({ label, sql });
  const fault = faults.find((one) => one.times > 0 && new RegExp(one.match, "s").test(`${label} ${sql.join(";")}`));
  if (!fault) return run();
  fault.times--;
  if (fault.after) await run();
  throw Object.assign(new Error(fault.passing ? "Network connection lost." : "Injected fault."), {
    retryable: fault.passing,
  });
}

function probedDatabase(db) {
  const wrap = (sql: string, real) => ({
    sql,
    real,
    bind: (...values) => wrap(sql, real.bind(...values)),
    ...Object.fromEntries(
      ["first", "all", "run", "raw"].map((name) => [name, (...args) => probed("d1", [sql], () => real[name](...args))]),
    ),
  });
  return {
    prepare: (sql: string) => wrap(sql, db.prepare(sql)),
    batch: (list) =>
      probed(
        "d1",
        list.map(({ sql }) => sql),
        () => db.batch(list.map(({ real }) => real)),
      ),
  };
}

const probedMethods = (label: string, target) =>
  new Proxy(
    {},
    {
      get:
        (_, name: string) =>
        (...args) =>
          probed(`${label}.${name}`, [], () => target[name](...args)),
    },
  );

const probedEnvs = new WeakMap();

function probedEnv(env) {
  if (!probedEnvs.has(env)) {
    const namespaces = ["POOLS", "LIMITERS", "COURIERS", "JANITORS"].map((binding) => [
      binding,
      { getByName: (name: string) => probedMethods(binding, env[binding].getByName(name)) },
    ]);
    probedEnvs.set(env, {
      ...env,
      ...Object.fromEntries(namespaces),
      DB: probedDatabase(env.DB),
      BLOBS: probedMethods("r2", env.BLOBS),
    });
  }
  return probedEnvs.get(env);
}

const withProbes = (Base) =>
  class extends Base {
    constructor(state, env) {
      super(state, probedEnv(env));
    }
  };

export const [Pool, Limiter, Courier, Janitor] = [objects.Pool, objects.Limiter, objects.Courier, objects.Janitor].map(
  withProbes,
);

export default {
  async fetch(request, env, execution) {
    if (new URL(request.url).pathname !== "/probe") return gateway.fetch(request, probedEnv(env), execution);
    if (request.method === "GET") return Response.json(faults.reduce((sum, fault) => sum + fault.times, 0));
    const next = await request.json();
    const seen = { calls };
    [calls, faults] = [[], next];
    return Response.json(seen);
  },
};
