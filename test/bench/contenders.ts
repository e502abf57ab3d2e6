import { chromium } from "playwright-core";
import { discoverEngines } from "../../pool/browser-node/browsers/discover.ts";
import { makeTempDir, removeDir } from "../support/cli.ts";
import { startStack, type TestAccount } from "../support/stack.ts";
import { check } from "./measure.ts";
import type { Page } from "./pages.ts";

export const AT_ONCE = 4;
export const HTTP_AT_ONCE = 32;
export const NODE_ENV = {
  FOXGATE_ENGINE: "chromium",
  // As the peers run it.
  FOXGATE_BROWSER_SANDBOX: "off",
  FOXGATE_SLOTS: String(AT_ONCE),
  FOXGATE_HTTP_SLOTS: String(HTTP_AT_ONCE),
};

export interface Contender {
  name: string;
  runsScripts: boolean;
  html(url: string): Promise<string>;
}

export async function fetchChecked({ name, runsScripts, html }: Contender, page: Page): Promise<void> {
  const answer = await html(page.url);
  for (const mark of [...page.source, ...(runsScripts ? page.rendered : [])]) {
    check(answer.includes(mark), `${name} gave ${page.url} without ${mark}`);
  }
}

export type BrowserBinary = Awaited<ReturnType<typeof findBrowser>>;

/** The Chromium that a node would use, for every contender. */
export async function findBrowser() {
  const folder = makeTempDir();
  const [engine] = await discoverEngines({ engine: "chromium", dataDir: folder });
  const { options } = await engine.planLaunch({ identity: {}, folder, blackhole: new URL("http://127.0.0.1") });
  return {
    executablePath: options.executablePath as string,
    env: options.env,
    version: engine.offer.version,
    stop: () => removeDir(folder),
  };
}

export function foxgateContender(account: TestAccount, mode: "browser" | "http"): Contender {
  return {
    name: `Foxgate ${mode}`,
    runsScripts: mode === "browser",
    async html(url) {
      const task = await account.run({ url, mode });
      check(task.status === "succeeded", `a task failed with ${JSON.stringify(task.error)}`);
      check(task.credits > 0 && !task.cached, "a task was not billed");
      return task.result.html;
    },
  };
}

/** `foxgate up` with one node. The account's limits are checked as ever, but are too high to be reached. */
export async function startFoxgate() {
  const stack = await startStack({ env: NODE_ENV });
  await stack.admin.patch("/v1/admin/settings", { hostConcurrency: 2 * HTTP_AT_ONCE });
  const account = await stack.createAccount({ credits: 1e9, limits: { concurrency: 2 * HTTP_AT_ONCE } });
  return {
    account,
    pid: stack.process.pid,
    browser: foxgateContender(account, "browser"),
    http: foxgateContender(account, "http"),
    stop: stack.stop,
  };
}

export async function startPlaywright({ executablePath, env }: BrowserBinary) {
  const browser = await chromium.launch({ executablePath, env });
  const closing: Promise<void>[] = [];
  return {
    name: "Playwright",
    runsScripts: true,
    browser,
    /** As in Foxgate, the answer does not wait for its context to close. The next task does. */
    async html(url: string) {
      await closing.shift();
      const context = await browser.newContext();
      try {
        const page = await context.newPage();
        await page.goto(url);
        return await page.content();
      } finally {
        closing.push(context.close());
      }
    },
    stop: () => Promise.allSettled(closing).then(() => browser.close()),
  };
}
