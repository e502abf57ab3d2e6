import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Browser } from "playwright-core";
import type { Identity } from "../../../../../protocol/browser-options.ts";
import type { LaunchPlan } from "../../playwright-internals/launch.ts";
import { createPagesSerially } from "../../playwright-internals/serial-pages.ts";
import type { OperatingSystem } from "../emulation.ts";
import { browserEnvironment } from "../environment.ts";
import { geckoPing, geckoPreferences } from "../gecko.ts";
import type { BrowserControls, ContextPlan, Engine, LaunchRequest } from "../types.ts";
import { configFor, fingerprintPreferences, parseFingerprint, systemOf, toFingerprint } from "./identity.ts";
import { buildName, type Installation, requireInstallation } from "./installation.ts";
import { encodeConfig, sampleIdentity } from "./launcher.ts";

/** camoufox-js points at `win`, `mac` or `lin`, but the browser's folders have the full names. */
function fontEnvironment({ resources }: Installation, os: OperatingSystem): Record<string, string> {
  const folder = ["fontconfig", "fontconfigs"].map((parent) => join(resources, parent, os)).find(existsSync);
  return folder ? { FONTCONFIG_PATH: folder, FONTCONFIG_FILE: join(folder, "fonts.conf") } : {};
}

/** Some builds evaluate in a world apart from the page's, and nothing but trying tells which. */
export async function probeMainWorldPrefix(browser: Browser): Promise<string> {
  const context = await browser.newContext({ viewport: null });
  try {
    const page = await context.newPage();
    await page.goto("data:text/html,<script>window.probe = 1</script>");
    if ((await page.evaluate("window.probe")) === 1) return "";
    return (await page.evaluate("mw:window.probe").catch(() => undefined)) === 1 ? "mw:" : "";
  } finally {
    await context.close();
  }
}

export function camoufoxEngine({ folder: installedIn, build }: Installation, dataDir?: string): Engine {
  return {
    // It cannot print, and its screencast, which traces use too, stalls after one frame.
    offer: { name: "camoufox", version: buildName(build), capabilities: [] },
    identityScope: "launch",
    createsPagesSerially: true,

    async planLaunch({ identity, folder, blackhole }: LaunchRequest): Promise<LaunchPlan> {
      const saved = identity.fingerprint ? parseFingerprint(identity.fingerprint) : undefined;
      const installation = await requireInstallation(installedIn);
      const sample = await sampleIdentity(installation, identity.os);
      // Another system cannot keep the fonts and graphics card of the saved one.
      const fingerprint = saved && systemOf(saved) === (identity.os ?? systemOf(saved)) ? saved : toFingerprint(sample);
      return {
        browserType: (await import("playwright-core")).firefox,
        dataDir,
        options: {
          executablePath: installation.executablePath,
          env: {
            ...browserEnvironment(folder),
            ...fontEnvironment(installation, systemOf(fingerprint)),
            ...encodeConfig(configFor(fingerprint, identity, installation)),
          },
          firefoxUserPrefs: {
            ...sample.preferences,
            ...fingerprintPreferences(fingerprint),
            ...geckoPreferences(blackhole),
          },
          proxy: { server: blackhole.origin },
        },
      };
    },

    async attach(browser: Browser): Promise<BrowserControls> {
      createPagesSerially(browser);
      return { mainWorldPrefix: await probeMainWorldPrefix(browser), ping: await geckoPing(browser) };
    },

    planContext({ geolocation, colorScheme }: Identity): ContextPlan {
      return { options: { viewport: null, colorScheme, permissions: geolocation && ["geolocation"] } };
    },

    async createFingerprint({ os }: Identity): Promise<string> {
      return JSON.stringify(toFingerprint(await sampleIdentity(await requireInstallation(installedIn), os)));
    },
  };
}
