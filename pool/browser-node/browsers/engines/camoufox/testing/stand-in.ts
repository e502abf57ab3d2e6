import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { type Build, layoutOf, PINNED_BUILD } from "../installation.ts";

const bothWebGls = (suffixes: string): string => suffixes.replace(/\S+/g, "webGl:$& webGl2:$&");

/** The settings that camoufox-js and the adapter can send, by type. */
const PROPERTIES = {
  str: `navigator.userAgent navigator.doNotTrack navigator.appCodeName navigator.appName navigator.appVersion
    navigator.oscpu navigator.platform navigator.product headers.Accept-Encoding timezone
    locale:language locale:region locale:script webGl:vendor webGl:renderer`,
  uint: `navigator.hardwareConcurrency navigator.maxTouchPoints screen.availLeft screen.availTop screen.availWidth
    screen.availHeight screen.width screen.height screen.colorDepth screen.pixelDepth window.outerWidth
    window.outerHeight window.innerWidth window.innerHeight window.history.length
    fonts:spacing_seed audio:seed canvas:seed`,
  int: "window.screenX window.screenY canvas:aaOffset",
  double: `screen.pageXOffset screen.pageYOffset battery:chargingTime battery:dischargingTime
    geolocation:latitude geolocation:longitude geolocation:accuracy`,
  bool: "navigator.globalPrivacyControl battery:charging canvas:aaCapOffset allowMainWorld showcursor",
  array: `fonts ${bothWebGls("supportedExtensions")}`,
  dict: bothWebGls("parameters shaderPrecisionFormats contextAttributes"),
};

export function standInProperties(without?: string): string {
  const all = Object.entries(PROPERTIES).flatMap(([type, names]) =>
    names.split(/\s+/).map((property) => ({ property, type })),
  );
  return JSON.stringify(all.filter(({ property }) => property !== without));
}

/** The files of a Camoufox install around a program that is no browser. Enough for camoufox-js to make options. */
export function writeStandIn(folder: string, build: Build = PINNED_BUILD, withoutProperty?: string): void {
  const { executablePath, resources } = layoutOf(folder);
  for (const os of ["windows", "macos", "linux"]) mkdirSync(join(resources, "fontconfig", os), { recursive: true });
  mkdirSync(dirname(executablePath), { recursive: true });
  writeFileSync(executablePath, "#!/bin/sh\nexit 1\n", { mode: 0o755 });
  writeFileSync(join(folder, "version.json"), JSON.stringify(build));
  writeFileSync(join(resources, "properties.json"), standInProperties(withoutProperty));
}
