// Names the encoding of a file that is not Unicode. It is a guess, good for a message and not for reading the file.
// biome-ignore-all lint/suspicious/noControlCharactersInRegex: the patterns are about bytes
import { sniffEncoding } from "./json-text.ts";

const SAMPLE_BYTES = 4096;
/** The share of the bytes above ASCII that an encoding must account for. */
const LIKELY = 0.6;

/** A character of each encoding. The group matches those that everyday text is made of. */
const CHARACTERS: Record<string, RegExp> = {
  Shift_JIS: /([\x81-\x83\x88-\x98][\x40-\x7e\x80-\xfc])|[\x81-\x9f\xe0-\xfc]./gs,
  "EUC-KR": /([\xa1\xb0-\xc8][\xa1-\xfe])|[\x80-\xff]./gs,
  GBK: /([\xa1\xa3\xb0-\xd7][\xa1-\xfe])|[\x80-\xff]./gs,
  "EUC-JP": /([\xa1\xa3-\xa5\xb0-\xcf][\xa1-\xfe])|[\x80-\xff]./gs,
  Big5: /([\xa1\xa4-\xc6][\x40-\x7e\xa1-\xfe])|[\x80-\xff]./gs,
  "Windows-1251": /([\xc0-\xff][\xb8\xe0-\xff]{2,})/g,
  "Windows-1252": /(?<![\x80-\xff])([\xc0-\xff]{2}|[\x80\x85\x91-\x97\xa0-\xff])(?![\x80-\xff])/g,
};

const countHigh = (text: string): number => text.replace(/[\0-\x7f]/g, "").length;
const asLatin1 = (bytes: Uint8Array): string => String.fromCharCode(...bytes);

const isUtf32 = (bytes: Uint8Array): boolean =>
  /^((\xff\xfe|[^\0]\0)\0\0|\0\0(\xfe\xff|\0[^\0]))/.test(asLatin1(bytes.subarray(0, 4)));

/** It is all ASCII, with escapes that switch to Japanese. */
function isIso2022(bytes: Uint8Array): boolean {
  const at = bytes.indexOf(0x1b);
  return at >= 0 && /^\x1b\$[@B]/.test(asLatin1(bytes.subarray(at, at + 3)));
}

function likelyEncodings(bytes: Uint8Array): string[] {
  const start = bytes.findIndex((byte) => byte > 0x7f);
  const sample = asLatin1(bytes.subarray(start, start + SAMPLE_BYTES));
  const scores = Object.entries(CHARACTERS).map(([name, pattern]) => {
    const everyday = [...sample.matchAll(pattern)].map(([, common = ""]) => common).join("");
    return { name, share: countHigh(everyday) / countHigh(sample) };
  });
  const best = Math.max(LIKELY, ...scores.map(({ share }) => share));
  return scores.filter(({ share }) => share === best).map(({ name }) => name);
}

/** Whether reading the bytes as UTF-8 or UTF-16 gives other text than was saved. */
export function isMisread(bytes: Uint8Array): boolean {
  try {
    new TextDecoder(sniffEncoding(bytes), { fatal: true, ignoreBOM: false }).decode(bytes);
    return isUtf32(bytes) || isIso2022(bytes);
  } catch {
    return true;
  }
}

/** For bytes that are misread: such as `is not UTF-8: its encoding looks like Shift_JIS`. */
export function encodingProblem(bytes: Uint8Array): string {
  if (isUtf32(bytes)) return "is not UTF-8: its encoding is UTF-32";
  const sniffed = sniffEncoding(bytes);
  if (sniffed !== "utf-8") return `is not valid ${sniffed.toUpperCase()}`;
  const names = isIso2022(bytes) ? ["ISO-2022-JP"] : likelyEncodings(bytes);
  if (names.length === 0)
    return "is not UTF-8: it is in a legacy encoding such as Windows-1252 or Shift_JIS, or damaged";
  return `is not UTF-8: its encoding looks like ${names.join(" or ")}`;
}
