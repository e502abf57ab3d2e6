import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import type { BrowserContextOptions, Page } from "playwright-core";
import { discoverEngines } from "../../pool/browser-node/browsers/discover.ts";
import { TEST_DATA_DIR } from "../../pool/browser-node/browsers/testing/rig.ts";
import { makeTempDir, removeDir } from "../support/index.ts";

const AXE = readFileSync(createRequire(import.meta.url).resolve("axe-core/axe.min.js"), "utf8");

/** Waits until nothing on the page is loading. */
export async function settled(page: Page) {
  await page.locator("h1").waitFor();
  await page.locator("[aria-busy=true]").first().waitFor({ state: "detached" });
}

/** The Chromium that a node would use, for a person at the dashboard. It resolves no name but the loopback's. */
export async function startBrowser() {
  const folder = makeTempDir();
  const [engine] = await discoverEngines({ engine: "chromium", dataDir: TEST_DATA_DIR });
  const { browserType, options } = await engine.planLaunch({
    identity: {},
    folder,
    blackhole: new URL("http://unused"),
  });
  const browser = await browserType.launch({ ...options, proxy: undefined });

  async function visit(url: string, contextOptions: BrowserContextOptions = {}) {
    const context = await browser.newContext({ viewport: { width: 1280, height: 800 }, ...contextOptions });
    context.setDefaultTimeout(45_000);
    const page = await context.newPage();
    const errors: string[] = [];
    page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
    page.on("pageerror", (error) => errors.push(error.message));
    await page.goto(url);
    const dialog = page.getByRole("dialog");
    const button = (name: string) => page.getByRole("button", { name, exact: true });

    return {
      page,
      context,
      dialog,
      button,
      /** Console errors, uncaught exceptions and CSP violations since the last call. */
      takeErrors: () => errors.splice(0),
      field: (label: string) => page.getByLabel(label, { exact: true }),
      row: (text: string) => page.locator(".table tbody tr", { hasText: text }),
      sees: (text: string | RegExp) => page.getByText(text).first().waitFor(),
      async signIn(secret: string) {
        await page.locator("input[name=secret]").fill(secret);
        await page.keyboard.press("Enter");
        await page.getByRole("button", { name: "Skip to content" }).waitFor();
      },
      /** Goes to a page of the dashboard, and waits for its data. */
      async open(path: string) {
        await page.evaluate(async (hash) => {
          location.hash = hash;
          await new Promise((resolve) => setTimeout(() => requestAnimationFrame(resolve)));
        }, path);
        await settled(page);
      },
      /** Presses a button of the open dialog, and waits for the dialog to close. */
      async confirm(name: string) {
        await dialog.getByRole("button", { name, exact: true }).click();
        await dialog.waitFor({ state: "detached" });
      },
      /** Presses a button of the open dialog, and gives the secret that is then shown once. */
      async takeSecret(name: string) {
        await dialog.getByRole("button", { name, exact: true }).click();
        const secret = await dialog.locator("pre").innerText();
        await this.confirm("Done");
        return secret;
      },
      /** Serious and critical findings of axe, and whether the page scrolls sideways. */
      async flaws(): Promise<string[]> {
        if (!(await page.evaluate(() => "axe" in globalThis))) await page.evaluate(AXE);
        return page.evaluate(async () => {
          const { violations } = await globalThis.axe.run({ iframes: false, preload: false });
          const serious = violations.filter(({ impact }) => impact === "serious" || impact === "critical");
          const found = serious.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`));
          return document.documentElement.scrollWidth > innerWidth ? [...found, "scrolls sideways"] : found;
        });
      },
    };
  }

  return {
    visit,
    async stop() {
      await browser.close();
      removeDir(folder);
    },
  };
}
