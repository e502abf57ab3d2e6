// Without a system Chromium, each data folder would unpack its own copy of the packaged one, which takes seconds.
import { dirname } from "node:path";
import { discoverEngines } from "../../pool/browser-node/browsers/discover.ts";
import { TEST_DATA_DIR } from "../../pool/browser-node/browsers/testing/rig.ts";

/** Vitest's global setup. It unpacks the packaged Chromium once, if that is the one that nodes here would use. */
export default async function unpackOnce() {
  const [engine] = await discoverEngines({ engine: "chromium", dataDir: TEST_DATA_DIR }).catch(() => []);
  // Unit tests need no browser, and the others say that it is missing.
  if (!engine) return;
  const { options } = await engine.planLaunch({
    identity: {},
    folder: TEST_DATA_DIR,
    blackhole: new URL("http://unused"),
  });
  if (options.executablePath.startsWith(TEST_DATA_DIR)) process.env.UNPACKED_CHROMIUM = dirname(options.executablePath);
}
