import { discoverEngines } from "../../pool/browser-node/browsers/discover.ts";
import { makeTempDir, removeDir, type Site } from "../support/index.ts";

export const redirect = (location, status = 302, headers = {}) => ({ status, headers: { location, ...headers } });
export const typed = (type, body, headers = {}) => ({ headers: { "content-type": type, ...headers }, body });
export const download = async ({ url }) => Buffer.from(await (await fetch(url)).arrayBuffer());

/** Serves a route at a path of its own, and gives its URL. */
export function serve(site: Site, route) {
  const path = `/${crypto.randomUUID()}`;
  site.routes[path] = route;
  return site.url + path;
}

export const requestsFor = (site: Site, url) => site.requests.filter(({ path }) => path === new URL(url).pathname);

const dataDir = makeTempDir();
const engines = await discoverEngines({ engine: "chromium", dataDir }).finally(() => removeDir(dataDir));

export const HTTP_AND_CHROMIUM = [
  { name: "http", way: { mode: "http" } },
  { name: "chromium", way: { engine: "chromium" } },
];
/** Each way to run a task on this machine. */
export const WAYS = engines.some(({ offer }) => offer.name === "firefox")
  ? [...HTTP_AND_CHROMIUM, { name: "firefox", way: { engine: "firefox", timeoutMs: 90_000 } }]
  : HTTP_AND_CHROMIUM;
