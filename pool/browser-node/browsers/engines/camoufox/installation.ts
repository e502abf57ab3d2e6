import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { join, resolve } from "node:path";
import { z } from "zod";
import { majorVersion } from "../emulation.ts";
import { isExecutable } from "../executables.ts";
import { EngineSetupError } from "../types.ts";

const buildSchema = z.object({ version: z.string().regex(/^\d[\d.]*$/), release: z.string().regex(/^[a-z]+\.\d+$/) });
export type Build = z.infer<typeof buildSchema>;

export const PINNED_BUILD: Build = { version: "152.0.4", release: "beta.30" };

/** From this version on, the browser rejects or silently ignores settings that camoufox-js 0.12 always sends. */
const FIRST_UNSUPPORTED_VERSION = 156;

export const MISSING_LAUNCHER =
  "Camoufox needs the optional package camoufox-js, which npm skips on Node 20. " +
  "On Node 22 or later, run `npm install camoufox-js@0.12.0` where Foxgate is installed.";

export interface Installation {
  folder: string;
  build: Build;
  executablePath: string;
  /** Holds properties.json and the font settings. */
  resources: string;
  /** The names of the settings that this build understands. */
  properties: ReadonlySet<string>;
}

export function buildName({ version, release }: Build): string {
  return `${version}-${release}`;
}

export function installFolder(dataDir: string): string {
  return resolve(process.env.CAMOUFOX_INSTALL_DIR || join(dataDir, "browsers", "camoufox"));
}

export function layoutOf(folder: string): Pick<Installation, "executablePath" | "resources"> {
  if (process.platform === "darwin") {
    const contents = join(folder, "Camoufox.app", "Contents");
    return { executablePath: join(contents, "MacOS", "camoufox"), resources: join(contents, "Resources") };
  }
  const program = process.platform === "win32" ? "camoufox.exe" : "camoufox-bin";
  return { executablePath: join(folder, program), resources: folder };
}

/** The entry file of camoufox-js, found without loading it. */
export function findLauncher(): string | undefined {
  try {
    return createRequire(import.meta.url).resolve("camoufox-js");
  } catch {
    return undefined;
  }
}

async function readJson<T>(path: string, schema: z.ZodType<T>): Promise<T | undefined> {
  return readFile(path, "utf8")
    .then((text) => schema.parse(JSON.parse(text)))
    .catch(() => undefined);
}

const readBuild = (folder: string): Promise<Build | undefined> => readJson(join(folder, "version.json"), buildSchema);

/** What is in the folder, or why it cannot be used. */
export async function inspect(folder: string): Promise<Installation | { problem: string }> {
  const layout = layoutOf(folder);
  const build = await readBuild(folder);
  const settings = await readJson(
    join(layout.resources, "properties.json"),
    z.array(z.object({ property: z.string() })),
  );
  if (!(await isExecutable(layout.executablePath))) return { problem: "has no executable for this system" };
  if (!build) return { problem: "has no readable version.json" };
  if (!settings) return { problem: "has no readable properties.json" };
  if (majorVersion(build.version) >= FIRST_UNSUPPORTED_VERSION) {
    return { problem: `is build ${buildName(build)}, which is too new (Foxgate uses ${buildName(PINNED_BUILD)})` };
  }
  return { folder, build, ...layout, properties: new Set(settings.map(({ property }) => property)) };
}

export function looksInstalled(folder: string): boolean {
  return existsSync(join(folder, "version.json")) || existsSync(layoutOf(folder).executablePath);
}

/** Stricter than `looksInstalled`, for a folder that is about to be replaced: many programs have a version.json. */
export async function isCamoufoxFolder(folder: string): Promise<boolean> {
  return existsSync(layoutOf(folder).executablePath) || (await readBuild(folder)) !== undefined;
}

/** Always check before calling camoufox-js: given an incomplete folder, it wipes it and downloads the newest build. */
export async function requireInstallation(folder: string): Promise<Installation> {
  const found = await inspect(folder);
  if ("problem" in found) throw new EngineSetupError(`Camoufox ${found.problem}. Run \`foxgate browser install\`.`);
  return found;
}
