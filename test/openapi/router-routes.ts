import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { build } from "esbuild";
import { PACKAGE_ROOT } from "../../infra/package-root.ts";
import type { Endpoint } from "../../workers/gateway/api/http/endpoint.ts";
import { makeTempDir, removeDir } from "../support/index.ts";

/** The router's own list, for reading only. It is bundled because it imports text files and a module of workerd's. */
export async function routerRoutes(): Promise<Endpoint[]> {
  const folder = makeTempDir();
  try {
    const [standIn, outfile] = [join(folder, "workerd.js"), join(folder, "routes.cjs")];
    writeFileSync(standIn, "export class DurableObject {}");
    const entryPoints = [join(PACKAGE_ROOT, "workers/gateway/api/routes.ts")];
    const alias = { "cloudflare:workers": standIn };
    await build({ entryPoints, outfile, alias, bundle: true, format: "cjs", loader: { ".html": "text" } });
    return createRequire(import.meta.url)(outfile).endpoints;
  } finally {
    removeDir(folder);
  }
}
