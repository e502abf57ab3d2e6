import { readdir, readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { joinSlices } from "./join-slices.ts";

export interface PackagedFont {
  /** fontconfig's name for what it covers. */
  language: string;
  family: string;
  /** As TrueType: no browser takes WOFF2 for a system font. */
  unpack(): Promise<Buffer>;
}

/** Raise it when a font's package, or the way that it is unpacked, changes. */
export const FONTS_VERSION = 1;

const { resolve } = createRequire(import.meta.url);

async function readWoff2(path: string): Promise<Buffer> {
  const { default: decompress } = await import("woff2-encoder/decompress");
  return Buffer.from(await decompress(await readFile(path)));
}

async function unpackNoto(region: string, sliceName: RegExp, keeps: (codePoint: number) => boolean): Promise<Buffer> {
  const folder = join(dirname(resolve(`@fontsource-variable/noto-sans-${region}`)), "files");
  const slices: Buffer[] = [];
  for (const name of (await readdir(folder)).sort()) {
    if (sliceName.test(name)) slices.push(await readWoff2(join(folder, name)));
  }
  return joinSlices(slices, keeps);
}

/** Without these, a font can never take the place of the host's in Latin text, nor that of the emoji. */
const NOT_EAST_ASIAN = /[\0-\u10ff\u1e00-\u1fff\ufb00-\ufb06\p{Emoji_Presentation}]/u;

const eastAsian = (language: string, region: string): PackagedFont => ({
  language,
  family: `Foxgate Sans ${region.toUpperCase()}`,
  unpack: () => unpackNoto(region, /-\d+-wght/, (codePoint) => !NOT_EAST_ASIAN.test(String.fromCodePoint(codePoint))),
});

export const PACKAGED_FONTS: PackagedFont[] = [
  {
    language: "en",
    family: "Foxgate Sans",
    unpack: () => unpackNoto("jp", /-(latin|cyrillic|vietnamese)-/, () => true),
  },
  eastAsian("zh-cn", "sc"),
  eastAsian("zh-tw", "tc"),
  eastAsian("ja", "jp"),
  eastAsian("ko", "kr"),
  {
    language: "und-zsye",
    family: "Foxgate Emoji",
    unpack: () => readWoff2(resolve("twemoji-colr-font/twemoji.woff2")),
  },
];
