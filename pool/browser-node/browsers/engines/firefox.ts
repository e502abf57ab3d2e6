import type { Browser, Page } from "playwright-core";
import type { Identity } from "../../../../protocol/browser-options.ts";
import { ignore } from "../../support/waiting.ts";
import { watchFirefox } from "../crashes/firefox-watch.ts";
import { fontsFolder, withPackagedFonts } from "../fonts/fontconfig.ts";
import { trackDownloads } from "../playwright-internals/files.ts";
import type { LaunchPlan } from "../playwright-internals/launch.ts";
import { createPagesSerially } from "../playwright-internals/serial-pages.ts";
import { resizeWindow } from "../playwright-internals/window.ts";
import { emulateIdentity, majorVersion, type OperatingSystem } from "./emulation.ts";
import { browserEnvironment } from "./environment.ts";
import { geckoPing, geckoPreferences } from "./gecko.ts";
import type { BrowserControls, ContextPlan, Engine, LaunchRequest } from "./types.ts";

const USER_AGENT_SYSTEMS: Record<OperatingSystem, string> = {
  windows: "Windows NT 10.0; Win64; x64",
  macos: "Macintosh; Intel Mac OS X 10.15",
  linux: "X11; Linux x86_64",
};

/** Firefox drops a click that lies outside its window, so that must hold the viewport below its toolbars. */
const WINDOW = { width: 1366, height: 840 };
const TOOLBARS_HEIGHT = 120;

async function fitWindow(page: Page): Promise<void> {
  const { width = 0, height = 0 } = page.viewportSize() ?? {};
  const size = { width: Math.max(WINDOW.width, width), height: Math.max(WINDOW.height, height + TOOLBARS_HEIGHT) };
  // An older Firefox has no such command, and is still of use.
  if (size.width > WINDOW.width || size.height > WINDOW.height) await resizeWindow(page, size).catch(ignore);
}

/**
 * Stock Firefox, driven over WebDriver BiDi. Playwright registers a context's proxy as `httpProxy` only, but Firefox
 * uses that for every scheme. If it ever stops, HTTPS falls to the blackhole proxy: it fails, and does not escape.
 */
export function firefoxEngine(version: string | null, executablePath: string, dataDir: string): Engine {
  return {
    offer: { name: "firefox", version, capabilities: [] },
    identityScope: "context",
    setsColorSchemeAtLaunch: true,
    createsPagesSerially: true,
    preparePage: fitWindow,

    async planLaunch({ identity, folder, blackhole }: LaunchRequest): Promise<LaunchPlan> {
      return {
        browserType: (await import("playwright-core")).firefox,
        dataDir,
        options: {
          channel: "moz-firefox",
          executablePath,
          env: {
            ...(await withPackagedFonts(browserEnvironment(folder), dataDir)),
            MOZ_HEADLESS_WIDTH: String(WINDOW.width),
            MOZ_HEADLESS_HEIGHT: String(WINDOW.height),
          },
          firefoxUserPrefs: {
            ...geckoPreferences(blackhole),
            "layout.css.prefers-color-scheme.content-override": identity.colorScheme === "dark" ? 0 : 1,
            "security.sandbox.content.read_path_whitelist": `${fontsFolder(dataDir)}/`,
          },
        },
      };
    },

    async attach(browser: Browser): Promise<BrowserControls> {
      createPagesSerially(browser);
      trackDownloads(browser);
      const ping = await geckoPing(browser);
      return { ping, mainWorldPrefix: "", crashWatch: watchFirefox(browser, ping) };
    },

    planContext(identity: Identity, browserVersion: string): ContextPlan {
      const release = `${majorVersion(browserVersion)}.0`;
      return emulateIdentity(
        identity,
        (os) => `Mozilla/5.0 (${USER_AGENT_SYSTEMS[os]}; rv:${release}) Gecko/20100101 Firefox/${release}`,
      );
    },
  };
}
