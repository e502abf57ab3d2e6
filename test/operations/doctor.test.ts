import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import { tryEngine } from "../../cli/doctor/engine.ts";
import { discoverEngines } from "../../pool/browser-node/browsers/discover.ts";
import { TEST_DATA_DIR } from "../../pool/browser-node/browsers/testing/rig.ts";
import { makeTempDir, removeDir, startSite } from "../support/index.ts";
import { foxgate } from "./run.ts";

const root = makeTempDir();
afterAll(() => removeDir(root));

test("a browser that tells its version but cannot start fails", async () => {
  const browserPath = join(root, "chromium");
  writeFileSync(browserPath, '#!/bin/sh\n[ "$1" = --version ] && echo Chromium 150.0\n', { mode: 0o755 });
  const [engine] = await discoverEngines({ engine: "chromium", browserPath, dataDir: root });
  await expect(tryEngine(engine, join(root, "tmp"))).rejects.toThrow(/^launch: /);
});

test("a browser that goes around the egress proxy fails", async () => {
  const [engine] = await discoverEngines({ engine: "chromium", dataDir: TEST_DATA_DIR });
  await expect(tryEngine({ ...engine, proxyBypass: "127.0.0.1" }, join(root, "tmp"))).rejects.toThrow(/^egress: /);
});

test("a data folder that cannot be written, and a server that is no gateway, fail", async () => {
  const site = await startSite({ "*": "<h1>Something else</h1>" });
  writeFileSync(join(root, "a file"), "");
  const { code, stdout } = await foxgate(["doctor", "--data-dir", join(root, "a file/data"), "--url", site.url]);
  await site.stop();
  expect(code).toBe(2);
  expect(stdout).toMatch(/^failed +data folder/m);
  expect(stdout).toMatch(/^failed +gateway .*does not answer as a Foxgate gateway/m);
});
