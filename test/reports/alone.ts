import { readdirSync, readFileSync } from "node:fs";
import { build } from "esbuild";
import { convertV4MiniflareOptions, Miniflare } from "miniflare";

/** One report Worker by itself in workerd, set up from its wrangler.json. */
export async function startAlone(name, settings = {}) {
  const config = JSON.parse(readFileSync(`workers/${name}/wrangler.json`, "utf8"));
  const entryPoints = [`workers/${name}/${config.main}`];
  const { outputFiles } = await build({
    entryPoints,
    bundle: true,
    write: false,
    format: "esm",
    external: ["cloudflare:*"],
  });
  const objects = (config.durable_objects?.bindings ?? []).map((object) => [
    object.name,
    { className: object.class_name, useSQLite: true },
  ]);
  const miniflare = new Miniflare(
    convertV4MiniflareOptions({
      cf: false,
      modules: true,
      script: outputFiles[0].text,
      compatibilityDate: config.compatibility_date,
      d1Databases: ["DB"],
      durableObjects: Object.fromEntries(objects),
      bindings: { ...config.vars, FOXGATE_REPORTS_TOKEN: "operator", ...settings },
    }),
  );
  const url = (await miniflare.ready).origin;
  const db = await miniflare.getD1Database("DB");
  for (const file of readdirSync(`migrations/${name}`).filter((entry) => entry.endsWith(".sql"))) {
    const statements = readFileSync(`migrations/${name}/${file}`, "utf8").split("--> statement-breakpoint");
    await db.batch(statements.map((statement) => db.prepare(statement)));
  }
  return {
    url,
    db,
    post: (path, body) =>
      fetch(url + path, { method: "POST", body: typeof body === "string" ? body : JSON.stringify(body) }),
    read: async (path) => (await fetch(url + path, { headers: { authorization: "Bearer operator" } })).json(),
    dump: async (table) => JSON.stringify((await db.prepare(`SELECT * FROM ${table}`).all()).results),
    close: () => miniflare.dispose(),
  };
}

export const PATIENTLY = { timeout: 90_000, interval: 100 };
