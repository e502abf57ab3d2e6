import type { Browser } from "playwright-core";
import type { Identity } from "../../../../protocol/browser-options.ts";
import { fontsFolder, withPackagedFonts } from "../fonts/fontconfig.ts";
import { trackDownloads } from "../playwright-internals/files.ts";
import type { LaunchPlan } from "../playwright-internals/launch.ts";
import { createPagesSerially } from "../playwright-internals/serial-pages.ts";
import { emulateIdentity, majorVersion, type OperatingSystem } from "./emulation.ts";
import { browserEnvironment } from "./environment.ts";
import { geckoPing, geckoPreferences } from "./gecko.ts";
import type { BrowserControls, ContextPlan, Engine, LaunchRequest } from "./types.ts";

const USER_AGENT_SYSTEMS: Record<OperatingSystem, string> = {
  windows: "Windows NT 10.0; Win64; x64",
  macos: "Macintosh; Intel Mac OS X 10.15",
  linux: "X11; Linux x86_64",
};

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

    async planLaunch({ identity, folder, blackhole }: LaunchRequest): Promise<LaunchPlan> {
      return {
        browserType: (await import("playwright-core")).firefox,
        options: {
          channel: "moz-firefox",
          executablePath,
          env: await withPackagedFonts(browserEnvironment(folder), dataDir),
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
      return { ping: await geckoPing(browser), mainWorldPrefix: "" };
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
