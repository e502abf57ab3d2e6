import type { Identity } from "../../../../protocol/browser-options.ts";
import type { ContextPlan } from "./types.ts";

export type OperatingSystem = NonNullable<Identity["os"]>;

export const DEFAULT_VIEWPORT = { width: 1280, height: 720 };

const PLATFORMS: Record<OperatingSystem, string> = { windows: "Win32", macos: "MacIntel", linux: "Linux x86_64" };

/** An identity by Playwright's emulation. `os` changes what the browser says it is, not its fonts or graphics. */
export function emulateIdentity(identity: Identity, userAgentOn: (os: OperatingSystem) => string): ContextPlan {
  const { os, locale, timezone, geolocation, viewport = DEFAULT_VIEWPORT } = identity;
  return {
    options: {
      viewport,
      locale,
      timezoneId: timezone,
      geolocation,
      permissions: geolocation && ["geolocation"],
      userAgent: os && userAgentOn(os),
    },
    initScript: os && `Object.defineProperty(Navigator.prototype, "platform", { get: () => "${PLATFORMS[os]}" })`,
  };
}

export function majorVersion(version: string): number {
  return Number.parseInt(version, 10);
}
