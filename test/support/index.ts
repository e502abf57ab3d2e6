// startWorker is in ./worker.ts: it loads Miniflare, which most tests can do without.
export { makeTempDir, removeDir, spawnCli } from "./cli.ts";
export { type Answer, bodyOf, type Client, createClient } from "./client.ts";
export type { TestNode } from "./node.ts";
export { hasPythonDocs, PYTHON_DOCS, type Route, type Site, startSite } from "./site.ts";
export { type Stack, startStack, type TestAccount } from "./stack.ts";
export { until } from "./until.ts";
