import { globSync } from "node:fs";

export const ASSETS_BINDING = "STATIC_ASSETS";

/**
 * An entry module that does what Cloudflare does before it runs a Worker: a path that names an asset is answered from
 * the assets, compressed. Miniflare's own router would put two more Workers in the way of every API request.
 */
export function assetRouter(directory: string): string {
  const files = globSync("**/*.*", { cwd: directory }).map((file) => `/${file.replaceAll("\\", "/")}`);
  const pages = files.filter((file) => file.endsWith(".html")).map((file) => file.replace(/(\/index)?\.html$/, ""));
  const paths = [...files, ...pages, ...pages.map((page) => `${page}/`)];
  return `
    import worker from "./index.js";
    export * from "./index.js";
    const paths = new Set(${JSON.stringify(paths)});
    async function asset(request, env) {
      const found = await env.${ASSETS_BINDING}.fetch(request, { redirect: "manual" });
      const response = new Response(found.body, found);
      response.headers.set("vary", "accept-encoding");
      if (found.status === 200 && /\\bgzip\\b/.test(request.headers.get("accept-encoding"))) {
        response.headers.set("content-encoding", "gzip");
      }
      return response;
    }
    export default {
      ...worker,
      fetch: (request, env, context) =>
        paths.has(new URL(request.url).pathname) ? asset(request, env) : worker.fetch(request, env, context),
    };`;
}
