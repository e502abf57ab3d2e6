import { chromium } from "playwright-core";
import { discoverEngines } from "../../pool/browser-node/browsers/discover.ts";
import { TEST_DATA_DIR } from "../../pool/browser-node/browsers/testing/rig.ts";
import { makeTempDir, removeDir } from "../support/index.ts";

const engines = await discoverEngines({ engine: "auto", dataDir: TEST_DATA_DIR });
export const hasEngine = (name) => engines.some(({ offer }) => offer.name === name);

/** The browser of the person who watches. */
export async function startViewer() {
  const folder = makeTempDir();
  const engine = engines.find(({ offer }) => offer.name === "chromium");
  const { options } = await engine.planLaunch({ identity: {}, folder, blackhole: new URL("http://127.0.0.1:1") });
  const browser = await chromium.launch({ executablePath: options.executablePath, env: options.env });

  return {
    async open(url, contextOptions = {}) {
      const page = await browser.newPage({ viewport: { width: 1000, height: 720 }, ...contextOptions });
      const errors = [];
      page.setDefaultTimeout(60_000);
      page.on("pageerror", (error) => errors.push(error.message));
      page.on("console", (line) => line.type() === "error" && errors.push(line.text()));
      const response = await page.goto(url);
      /** Where a point of the session's 1280-pixel page is on the viewer's screen. */
      async function at(x, y) {
        await page.locator("#screen").evaluate((image) => image.decode().catch(() => {}));
        const box = await page.locator("#screen").boundingBox();
        return [box.x + (x * box.width) / 1280, box.y + (y * box.width) / 1280];
      }
      return {
        page,
        response,
        errors,
        at,
        click: async (x, y) => page.mouse.click(...(await at(x, y))),
        /** Waits for this exact text, such as a state or the title of the session's page. */
        sees: (text) => page.getByText(text, { exact: true }).waitFor(),
      };
    },
    closePages: () => Promise.all(browser.contexts().map((context) => context.close())),
    async stop() {
      await browser.close();
      removeDir(folder);
    },
  };
}
