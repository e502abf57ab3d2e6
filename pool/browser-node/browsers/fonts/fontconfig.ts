import { execFile } from "node:child_process";
import { createHash, randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir, rename, rm, writeFile } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { promisify } from "node:util";
import { FONTS_VERSION, PACKAGED_FONTS, type PackagedFont } from "./packaged-fonts.ts";

type Environment = Record<string, string>;

const LISTING_MS = 10_000;

export const fontsFolder = (dataDir: string): string => resolve(dataDir, "browsers", `fonts-${FONTS_VERSION}`);

/** Without `fc-list`, the host counts as having no fonts. */
async function hostLanguages(env: Environment): Promise<Set<string>> {
  const listing = promisify(execFile)("fc-list", ["--format=%{lang}|", ":", "lang"], {
    env,
    timeout: LISTING_MS,
    maxBuffer: 2 ** 24,
  });
  return new Set((await listing.catch(() => undefined))?.stdout.split("|"));
}

/** Nodes may share the folder, so a file appears whole or not at all. */
async function writeOnce(path: string, make: () => Promise<Buffer> | string): Promise<void> {
  if (existsSync(path)) return;
  const partial = join(dirname(path), `.partial-${randomUUID()}`);
  await mkdir(dirname(path), { recursive: true });
  try {
    await writeFile(partial, await make());
    await rename(partial, path);
  } finally {
    await rm(partial, { force: true });
  }
}

const escaped = (text: string): string => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

/**
 * Its own family keeps pages from naming it, and the lowest version makes it lose every tie with a font of the host.
 * Only its named weights are offered: given the range too, Firefox draws no bold.
 */
const describeFont = ({ language, family }: PackagedFont): string => `
  <dir prefix="relative">${language}</dir>
  <match target="scan">
    <test name="file" compare="contains"><string>foxgate-${language}.ttf</string></test>
    <edit name="family" mode="assign_replace"><string>${family}</string></edit>
    <edit name="lang" mode="assign_replace"><langset><string>${language}</string></langset></edit>
    <edit name="fontversion" mode="assign_replace"><int>0</int></edit>
  </match>
  <selectfont><rejectfont><pattern>
    <patelt name="family"><string>${family}</string></patelt>
    <patelt name="variable"><bool>true</bool></patelt>
  </pattern></rejectfont></selectfont>`;

/** An include that is not absolute is looked for as the host's own configuration is. */
const describeFonts = (folder: string, hostConfig: string, fonts: PackagedFont[]): string => `<?xml version="1.0"?>
<fontconfig>
  <cachedir>${escaped(join(folder, "cache"))}</cachedir>
  <cachedir prefix="xdg">fontconfig</cachedir>
  <include ignore_missing="yes">${escaped(hostConfig)}</include>${fonts.map(describeFont).join("")}
</fontconfig>
`;

/**
 * A browser's environment, with a packaged font for each language that its fonts lack. Each is unpacked once for a data
 * folder. macOS and Windows have fonts for them all.
 */
export async function withPackagedFonts(env: Environment, dataDir: string): Promise<Environment> {
  if (process.platform !== "linux") return env;
  const covered = await hostLanguages(env);
  const fonts = PACKAGED_FONTS.filter(({ language }) => !covered.has(language));
  if (fonts.length === 0) return env;
  const folder = fontsFolder(dataDir);
  for (const { language, unpack } of fonts) await writeOnce(join(folder, language, `foxgate-${language}.ttf`), unpack);
  const config = describeFonts(folder, env.FONTCONFIG_FILE || "fonts.conf", fonts);
  const path = join(folder, `${createHash("sha256").update(config).digest("hex").slice(0, 16)}.conf`);
  await writeOnce(path, () => config);
  return { ...env, FONTCONFIG_FILE: path };
}
