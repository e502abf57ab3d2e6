import { DEFAULT_VIEWPORT, type EngineName, type Identity } from "../../../../protocol/browser-options.ts";
import type { ContextPlan } from "./types.ts";

export type OperatingSystem = NonNullable<Identity["os"]>;

const PLATFORMS: Record<OperatingSystem, string> = { windows: "Win32", macos: "MacIntel", linux: "Linux x86_64" };

/** An identity by Playwright's emulation. `os` changes what the browser says it is, not its fonts or graphics. */
export function emulateIdentity(identity: Identity, userAgentOn: (os: OperatingSystem) => string): ContextPlan {
  const { os, locale, timezone, geolocation, colorScheme } = identity;
  const { width, height, deviceScaleFactor }: Identity["viewport"] = identity.viewport ?? DEFAULT_VIEWPORT;
  return {
    options: {
      viewport: { width, height },
      deviceScaleFactor,
      colorScheme,
      locale,
      timezoneId: timezone,
      geolocation,
      permissions: geolocation && ["geolocation"],
      userAgent: os && userAgentOn(os),
    },
    initScript: os && `Object.defineProperty(Navigator.prototype, "platform", { get: () => "${PLATFORMS[os]}" })`,
  };
}

/** A sentence about what an engine cannot emulate of an identity, if there is anything. */
export function unsupportedIdentity(engine: EngineName, { viewport }: Identity): string | undefined {
  const fields = [
    engine !== "chromium" && viewport?.mobile && "viewport.mobile",
    engine === "camoufox" && (viewport?.deviceScaleFactor ?? 1) !== 1 && "viewport.deviceScaleFactor",
  ].filter(Boolean);
  return fields.length > 0 ? `The engine ${engine} cannot emulate ${fields.join(" or ")}: use chromium.` : undefined;
}

export function majorVersion(version: string): number {
  return Number.parseInt(version, 10);
}
