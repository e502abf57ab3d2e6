import { realpath } from "node:fs/promises";
import { basename, dirname, resolve } from "node:path";
import type { EngineName } from "../../../protocol/browser-options.ts";
import { camoufoxEngine } from "./engines/camoufox/engine.ts";
import * as camoufox from "./engines/camoufox/installation.ts";
import { chromiumEngine } from "./engines/chromium.ts";
import { askVersion, type FoundProgram, findProgram, isExecutable } from "./engines/executables.ts";
import { firefoxEngine } from "./engines/firefox.ts";
import { findPackagedChromium } from "./engines/packaged-chromium.ts";
import { type Engine, EngineSetupError } from "./engines/types.ts";

export interface DiscoveryOptions {
  engine: "auto" | EngineName;
  /** The default engine's executable. */
  browserPath?: string;
  dataDir: string;
}

const HEADLESS_SHELLS = [
  "/usr/lib/chromium/chromium-headless-shell",
  "chromium-headless-shell",
  "chrome-headless-shell",
  "headless_shell",
];
const FULL_CHROMIUMS = [
  "chromium",
  "chromium-browser",
  "google-chrome-stable",
  "google-chrome",
  "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
  "/Applications/Chromium.app/Contents/MacOS/Chromium",
  "C:\\Program Files\\Google\\Chrome\\Application\\chrome.exe",
];
const FIREFOXES = [
  "firefox-esr",
  "firefox",
  "/Applications/Firefox.app/Contents/MacOS/firefox",
  "C:\\Program Files\\Mozilla Firefox\\firefox.exe",
];

const HOW_TO_INSTALL: Record<EngineName, string> = {
  camoufox: "Run `foxgate browser install`",
  chromium: "Install Chromium or Google Chrome",
  firefox: "Install Firefox",
};

function systemChromium({ path, version }: FoundProgram, dataDir: string): Engine {
  return chromiumEngine(version, async () => ({
    executablePath: path,
    fullBrowser: !/headless/.test(basename(path)),
    dataDir,
  }));
}

async function findChromium(dataDir: string): Promise<Engine | undefined> {
  const shell = await findProgram(HEADLESS_SHELLS);
  if (shell) return systemChromium(shell, dataDir);
  const packaged = await findPackagedChromium(dataDir);
  if (packaged) return packaged;
  const full = await findProgram(FULL_CHROMIUMS);
  return full && systemChromium(full, dataDir);
}

async function findFirefox(dataDir: string): Promise<Engine | undefined> {
  const found = await findProgram(FIREFOXES);
  return found && firefoxEngine(found.version, found.path, dataDir);
}

async function camoufoxIn(folder: string, dataDir: string): Promise<Engine> {
  const installation = await camoufox.requireInstallation(folder);
  if (!camoufox.findLauncher()) throw new EngineSetupError(camoufox.MISSING_LAUNCHER);
  return camoufoxEngine(installation, resolve(dataDir));
}

/** A broken install is an error if Camoufox would be the default: nobody should get another engine unawares. */
async function findCamoufox(dataDir: string, wouldBeDefault: boolean): Promise<Engine | undefined> {
  const folder = camoufox.installFolder(dataDir);
  if (!camoufox.looksInstalled(folder)) return;
  return wouldBeDefault ? camoufoxIn(folder, dataDir) : camoufoxIn(folder, dataDir).catch(() => undefined);
}

async function engineAt(path: string, wanted: DiscoveryOptions["engine"], dataDir: string): Promise<Engine> {
  const refuse = (why: string): Error => new EngineSetupError(`FOXGATE_BROWSER_PATH is ${path}, which ${why}.`);
  if (!(await isExecutable(path))) throw refuse("is not an executable file");
  const real = await realpath(path);
  if (wanted === "camoufox" || /^camoufox/i.test(basename(real))) {
    if (wanted !== "auto" && wanted !== "camoufox") throw refuse(`is camoufox, but FOXGATE_ENGINE is ${wanted}`);
    return camoufoxIn(process.platform === "darwin" ? resolve(real, "../../../..") : dirname(real), dataDir);
  }
  const found = await askVersion(path);
  if (!found) throw refuse("fails when run with --version");
  const clues = `${found.banner} ${basename(path)}`;
  const seen = /firefox/i.test(clues) ? "firefox" : /chrom|headless|edge/i.test(clues) ? "chromium" : undefined;
  if (wanted !== "auto" && seen && seen !== wanted) throw refuse(`is ${seen}, but FOXGATE_ENGINE is ${wanted}`);
  const name = seen ?? wanted;
  if (name === "auto") throw refuse("is not a browser that Foxgate recognises; name its engine in FOXGATE_ENGINE");
  return name === "firefox" ? firefoxEngine(found.version, path, dataDir) : systemChromium(found, dataDir);
}

/** Every engine on this machine, the default one first. No browser is started. */
export async function discoverEngines({ engine, browserPath, dataDir }: DiscoveryOptions): Promise<Engine[]> {
  const given =
    browserPath && browserPath !== "auto" ? await engineAt(resolve(browserPath), engine, dataDir) : undefined;
  const searches = [
    findCamoufox(dataDir, !given && (engine === "auto" || engine === "camoufox")),
    findChromium(resolve(dataDir)),
    findFirefox(dataDir),
  ];
  const found = (await Promise.all(searches)).filter((one) => one !== undefined);
  const first = given ?? found.find(({ offer }) => engine === "auto" || offer.name === engine);
  if (!first) {
    const problem = engine === "auto" ? "No browser was found" : `FOXGATE_ENGINE is ${engine}, which is not installed`;
    const remedy = HOW_TO_INSTALL[engine === "auto" ? "chromium" : engine];
    throw new EngineSetupError(`${problem}. ${remedy}, or set FOXGATE_BROWSER_PATH.`);
  }
  return [first, ...found.filter(({ offer }) => offer.name !== first.offer.name)];
}
