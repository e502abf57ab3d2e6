import { z } from "zod";
import type { Identity } from "../../../../../protocol/browser-options.ts";
import { DEFAULT_VIEWPORT } from "../../../../../protocol/browser-options.ts";
import { majorVersion, type OperatingSystem } from "../emulation.ts";
import { EngineSetupError } from "../types.ts";
import type { Installation } from "./installation.ts";
import type { Config, Sample } from "./launcher.ts";

const WEBGL2_PREFERENCE = "webgl.enable-webgl2";
const TOOLBARS_HEIGHT = 85;
const TASKBAR_HEIGHT = 48;
const COMMON_SCREENS = [
  [1920, 1080],
  [2560, 1440],
  [3840, 2160],
] as const;

/** It holds the finished settings, seeds included: the options that produced them would give others next time. */
const fingerprintSchema = z.object({
  version: z.literal(1),
  config: z.looseObject({ "navigator.userAgent": z.string() }),
  webgl2: z.boolean(),
});
export type Fingerprint = z.infer<typeof fingerprintSchema>;

export function toFingerprint({ config, preferences }: Sample): Fingerprint {
  return fingerprintSchema.parse({ version: 1, config, webgl2: preferences[WEBGL2_PREFERENCE] !== false });
}

export function parseFingerprint(saved: string): Fingerprint {
  try {
    return fingerprintSchema.parse(JSON.parse(saved));
  } catch {
    throw new EngineSetupError("The profile's fingerprint is damaged, or comes from a newer Foxgate.");
  }
}

export function systemOf({ config }: Fingerprint): OperatingSystem {
  const userAgent = config["navigator.userAgent"];
  return userAgent.includes("Windows") ? "windows" : userAgent.includes("Macintosh") ? "macos" : "linux";
}

export function fingerprintPreferences({ webgl2 }: Fingerprint): Record<string, boolean> {
  return { [WEBGL2_PREFERENCE]: webgl2 };
}

/** Camoufox needs a region, and camoufox-js throws on a bare language. */
function localeSettings(tag: string): Config {
  const locale = new Intl.Locale(tag);
  const likely = locale.maximize();
  return { "locale:language": likely.language, "locale:region": likely.region ?? "US", "locale:script": locale.script };
}

/** The window is sized here, since Playwright's viewport emulation hangs some builds. It must fit on its screen. */
function windowSettings(config: Config, { width, height }: NonNullable<Identity["viewport"]>): Config {
  const outerHeight = height + TOOLBARS_HEIGHT;
  const settings = {
    "window.innerWidth": width,
    "window.innerHeight": height,
    "window.outerWidth": width,
    "window.outerHeight": outerHeight,
    "window.screenX": config["screen.availLeft"] ?? 0,
    "window.screenY": config["screen.availTop"] ?? 0,
  };
  if (Number(config["screen.availWidth"]) >= width && Number(config["screen.availHeight"]) >= outerHeight) {
    return settings;
  }
  const needed = [width, outerHeight + TASKBAR_HEIGHT] as const;
  const [screenWidth, screenHeight] = COMMON_SCREENS.find(([w, h]) => w >= needed[0] && h >= needed[1]) ?? needed;
  return {
    ...settings,
    "screen.width": screenWidth,
    "screen.height": screenHeight,
    "screen.availWidth": screenWidth,
    "screen.availHeight": screenHeight - TASKBAR_HEIGHT,
  };
}

/** The same fingerprint and identity always give the same settings. */
export function configFor(fingerprint: Fingerprint, identity: Identity, installation: Installation): Config {
  const { locale, timezone, geolocation, viewport = DEFAULT_VIEWPORT } = identity;
  const release = `${majorVersion(installation.build.version)}.0`;
  const config: Config = {
    ...fingerprint.config,
    // A saved identity follows browser upgrades, as a person's would.
    "navigator.userAgent": fingerprint.config["navigator.userAgent"].replace(/(rv:|Firefox\/)[\d.]+/g, `$1${release}`),
    ...windowSettings(fingerprint.config, viewport),
    ...(locale ? localeSettings(locale) : {}),
    timezone,
    "geolocation:latitude": geolocation?.latitude,
    "geolocation:longitude": geolocation?.longitude,
    "geolocation:accuracy": geolocation?.accuracy,
    allowMainWorld: true,
    showcursor: false,
  };
  const known = ([name, value]: [string, unknown]): boolean => value !== undefined && installation.properties.has(name);
  return Object.fromEntries(Object.entries(config).filter(known));
}
