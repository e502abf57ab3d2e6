import { afterAll, beforeAll, expect, test } from "vitest";
import { readStackConfig } from "../../infra/local/config.ts";
import { exposureWarning } from "../../infra/local/exposure.ts";
import { type Stack, startStack } from "../support/index.ts";

let stack: Stack;
beforeAll(async () => {
  stack = await startStack({ nodes: 0, allow: [], env: { FOXGATE_HOST: "0.0.0.0" } });
});
afterAll(() => stack?.stop());

test.each([
  "/cdn-cgi/local/platform-proxy",
  "/cdn-cgi/local/scheduled",
  "/cdn-cgi/local/email",
  "/cdn-cgi/local/explorer",
  "/cdn-cgi/local/r2/public/foxgate-blobs/key",
  "/cdn-cgi/local/r2/s3/foxgate-blobs",
  "/cdn-cgi/image/width=1/icon.svg",
  "/core/log",
])("on every interface, Miniflare's %s is an unknown path of the gateway", async (path) => {
  expect(await stack.client().get(path)).toMatchObject({ status: 404, body: { error: { code: "not_found" } } });
});

test.each([
  [{ FOXGATE_HOST: "0.0.0.0", FOXGATE_ALLOW_PRIVATE: "127.0.0.1" }, true],
  [{ FOXGATE_HOST: "::", FOXGATE_ALLOW_PRIVATE: "127.0.0.0/8" }, true],
  [{ FOXGATE_TRUSTED_PROXY: "127.0.0.1", FOXGATE_ALLOW_PRIVATE: "localhost" }, true],
  [{ FOXGATE_HOST: "0.0.0.0", FOXGATE_ALLOW_PRIVATE: "127.0.0.1:3000" }, false],
  [{ FOXGATE_HOST: "localhost", FOXGATE_ALLOW_PRIVATE: "127.0.0.1" }, false],
])("%o draws a warning: %s", (env, warns) => {
  expect(exposureWarning(readStackConfig(env), 40_000) !== null).toBe(warns);
});
