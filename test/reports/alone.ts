import { startWorker } from "../support/worker.ts";

export const PATIENTLY = { timeout: 90_000, interval: 100 };

/** One report Worker by itself, with a token for its read route. */
export async function startAlone(name, settings = {}, stateDir = undefined) {
  const worker = await startWorker(name, { env: { FOXGATE_REPORTS_TOKEN: "operator", ...settings }, stateDir });
  return {
    ...worker,
    post: (path, body) =>
      fetch(worker.url + path, { method: "POST", body: typeof body === "string" ? body : JSON.stringify(body) }),
    read: async (path) => (await fetch(worker.url + path, { headers: { authorization: "Bearer operator" } })).json(),
    dump: async (table) => JSON.stringify((await worker.bindings.DB.prepare(`SELECT * FROM ${table}`).all()).results),
  };
}
