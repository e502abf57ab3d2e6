import { chromium } from "playwright-core";
import { discoverEngines } from "../../pool/browser-node/engines/discover.ts";
import { makeTempDir, removeDir } from "../support/cli.ts";
import { startStack } from "../support/stack.ts";

export const AT_ONCE = 4;

export interface Contender {
  name: string;
  /** The HTML of a page once its scripts have run. */
  render(url: string): Promise<string>;
  stop(): Promise<void>;
}

/** The Chromium that a node would use, for every contender. */
export async function findBrowser() {
  const folder = makeTempDir();
  const [engine] = await discoverEngines({ engine: "chromium", dataDir: folder });
  const { options } = await engine.planLaunch({ identity: {}, folder, deadEnd: new URL("http://127.0.0.1") });
  return {
    executablePath: options.executablePath,
    env: options.env,
    version: engine.offer.version,
    stop: () => removeDir(folder),
  };
}

export async function startFoxgate(): Promise<Contender> {
  const stack = await startStack({ env: { FOXGATE_ENGINE: "chromium", FOXGATE_SLOTS: String(AT_ONCE) } });
  const account = await stack.createAccount({ credits: 1e9 });
  return {
    name: "Foxgate",
    async render(url) {
      const task = await account.run({ url });
      if (task.status !== "succeeded") throw new Error(`A task failed: ${JSON.stringify(task.error)}`);
      return task.result.html;
    },
    stop: () => stack.stop(),
  };
}

export async function startPlaywright({ executablePath, env }): Promise<Contender> {
  const browser = await chromium.launch({ executablePath, env });
  return {
    name: "Playwright",
    async render(url) {
      const context = await browser.newContext();
      try {
        const page = await context.newPage();
        await page.goto(url);
        return await page.content();
      } finally {
        await context.close();
      }
    },
    stop: () => browser.close(),
  };
}
