import { createHash } from "node:crypto";
import { createReadStream, existsSync } from "node:fs";
import { chmod, mkdir, readdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { EngineSetupError } from "../types.ts";
import {
  type Build,
  buildName,
  inspect,
  installFolder,
  isCamoufoxFolder,
  layoutOf,
  looksInstalled,
  PINNED_BUILD,
} from "./installation.ts";
import { assetName, download, findAsset } from "./release.ts";
import { unzip } from "./unzip.ts";

export interface InstallOptions {
  dataDir: string;
  /** Used instead of a download. */
  zipPath?: string;
  /** Takes the place of the digest that GitHub publishes. */
  sha256?: string;
  force?: boolean;
  githubApiUrl: string;
  onProgress(step: "Downloading" | "Unpacking", doneBytes: number, totalBytes: number): void;
}

export interface InstallReport {
  engine: "camoufox";
  version: string;
  path: string;
  /** False if the pinned build was there already. */
  changed: boolean;
  sha256: string | null;
  /** Whether the zip was compared with an expected SHA-256. */
  verified: boolean;
}

async function checkedDigest(zipPath: string, expected: string | undefined): Promise<string> {
  const hash = createHash("sha256");
  try {
    for await (const chunk of createReadStream(zipPath)) hash.update(chunk);
  } catch (error) {
    throw new EngineSetupError(`Cannot read ${zipPath} (${(error as NodeJS.ErrnoException).code}).`);
  }
  const actual = hash.digest("hex");
  if (expected && actual !== expected.toLowerCase()) {
    throw new EngineSetupError(`The zip's SHA-256 is ${actual}, not ${expected}. Nothing was installed.`);
  }
  return actual;
}

async function fetchPinned(zipPath: string, options: InstallOptions): Promise<string> {
  const asset = await findAsset(options.githubApiUrl, PINNED_BUILD);
  const expected = options.sha256 ?? asset.sha256;
  if (!expected)
    throw new EngineSetupError(`GitHub has no digest of ${assetName(PINNED_BUILD)}. Give one with --sha256.`);
  await download(asset, zipPath, (done, total) => options.onProgress("Downloading", done, total));
  return expected;
}

/** A folder that was unpacked and zipped again has gained a level, and on a Mac a sibling. */
async function contentRoot(unpacked: string): Promise<string> {
  const [only, ...others] = (await readdir(unpacked)).filter((name) => name !== "__MACOSX" && name !== ".DS_Store");
  const nested = only && others.length === 0 && looksInstalled(join(unpacked, only));
  return nested ? join(unpacked, only) : unpacked;
}

async function identifyBuild(root: string, zipPath: string): Promise<Build> {
  const manifest = await readFile(join(layoutOf(root).resources, "application.ini"), "utf8").catch(() => "");
  const [, version, release] =
    /^Version=([\d.]+)-([a-z]+\.\d+)/m.exec(manifest) ??
    /camoufox-([\d.]+)-([a-z]+\.\d+)-/.exec(basename(zipPath)) ??
    [];
  if (version && release) return { version, release };
  throw new EngineSetupError(`Cannot tell which build the zip is. Name it like ${assetName(PINNED_BUILD)}.`);
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}

/** Beside the target, so that a rename completes the install. Those of interrupted installs are removed. */
async function createStaging(target: string): Promise<string> {
  const prefix = `${basename(target)}.partial-`;
  await mkdir(dirname(target), { recursive: true });
  for (const name of await readdir(dirname(target))) {
    const pid = name.startsWith(prefix) ? Number(name.slice(prefix.length)) : Number.NaN;
    if (pid > 0 && (pid === process.pid || !isRunning(pid))) await rm(join(dirname(target), name), { recursive: true });
  }
  const staging = join(dirname(target), prefix + process.pid);
  await mkdir(join(staging, "unpacked"), { recursive: true });
  return staging;
}

async function swapIn(root: string, target: string, previous: string): Promise<void> {
  if (existsSync(target)) await rename(target, previous);
  try {
    await rename(root, target);
  } catch (error) {
    if (existsSync(previous)) await rename(previous, target);
    throw error;
  }
}

/** An existing install stays as it is until the new one is complete and checked. */
export async function installCamoufox(options: InstallOptions): Promise<InstallReport> {
  const path = installFolder(options.dataDir);
  const present = await inspect(path);
  const pinned = buildName(PINNED_BUILD);
  const asksForFresh = options.force || options.zipPath || options.sha256;
  if (!asksForFresh && "build" in present && buildName(present.build) === pinned) {
    return { engine: "camoufox", version: pinned, path, changed: false, sha256: null, verified: false };
  }
  if (existsSync(path) && !(await isCamoufoxFolder(path)) && (await readdir(path)).length > 0) {
    throw new EngineSetupError(`${path} holds files that are not Camoufox. Empty it, or choose another folder.`);
  }

  const staging = await createStaging(path);
  try {
    const zipPath = options.zipPath ?? join(staging, assetName(PINNED_BUILD));
    const expected = options.zipPath ? options.sha256 : await fetchPinned(zipPath, options);
    const sha256 = await checkedDigest(zipPath, expected);
    const unpacked = join(staging, "unpacked");
    await unzip(zipPath, unpacked, (done, total) => options.onProgress("Unpacking", done, total)).catch((error) => {
      throw new EngineSetupError(`Cannot unpack ${basename(zipPath)}: ${error.message}`);
    });

    const root = await contentRoot(unpacked);
    const { executablePath } = layoutOf(root);
    if (!existsSync(executablePath)) {
      throw new EngineSetupError(`The zip is not Camoufox for this system: it has no ${basename(executablePath)}.`);
    }
    await chmod(executablePath, 0o755);
    const build = await identifyBuild(root, zipPath);
    await writeFile(join(root, "version.json"), JSON.stringify(build));
    const staged = await inspect(root);
    if ("problem" in staged) throw new EngineSetupError(`The zip ${staged.problem}. Nothing was installed.`);

    await swapIn(root, path, join(staging, "previous"));
    return { engine: "camoufox", version: buildName(build), path, changed: true, sha256, verified: Boolean(expected) };
  } finally {
    await rm(staging, { recursive: true, force: true });
  }
}
