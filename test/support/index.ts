// startWorker is in ./worker.ts: it loads Miniflare, which most tests can do without.
export type { Callers, TestAccount } from "./callers.ts";
export { makeTempDir, removeDir, spawnCli } from "./cli.ts";
export { type Answer, bodyOf, type Client, createClient } from "./client.ts";
export type { TestNode } from "./node.ts";
export { hasPythonDocs, PYTHON_DOCS, type Route, type Site, startSite } from "./site.ts";
export { type Stack, startStack } from "./stack.ts";
export { until } from "./until.ts";
