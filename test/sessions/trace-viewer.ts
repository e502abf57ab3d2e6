import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { discoverEngines } from "../../pool/browser-node/browsers/discover.ts";
import { TEST_DATA_DIR } from "../../pool/browser-node/browsers/testing/rig.ts";
import { makeTempDir, removeDir, startSite } from "../support/index.ts";

const VIEWER = join(dirname(createRequire(import.meta.url).resolve("playwright-core")), "lib/vite/traceViewer");

/** Opens a trace in the viewer that playwright-core ships, and gives the text of its list of actions. */
export async function viewTrace(body: Uint8Array): Promise<string> {
  const folder = makeTempDir();
  const trace = { headers: { "content-type": "application/zip", "content-length": `${body.length}` }, body };
  const viewer = await startSite({ "/trace.zip": trace }, { folder: VIEWER });
  const [engine] = await discoverEngines({ engine: "chromium", dataDir: TEST_DATA_DIR });
  const { browserType, options } = await engine.planLaunch({ identity: {}, folder, blackhole: new URL(viewer.url) });
  const browser = await browserType.launch({ ...options, proxy: undefined });
  try {
    const page = await browser.newPage();
    await page.goto(`${viewer.url}/index.html?trace=${viewer.url}/trace.zip`);
    const actions = page.locator(".action-title");
    await actions.nth(1).waitFor({ timeout: 60_000 });
    return (await actions.allInnerTexts()).join("\n");
  } finally {
    await browser.close();
    await viewer.stop();
    removeDir(folder);
  }
}
