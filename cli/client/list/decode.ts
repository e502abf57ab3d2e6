import { gunzipSync } from "node:zlib";
import { getBOMEncoding, normalizeEncoding, TextDecoder } from "@exodus/bytes/encoding.js";
import { encodingProblem } from "../../../protocol/legacy-encodings.ts";
import { ListError } from "./types.ts";

export interface Decoded {
  /** With \n for every line break. */
  text: string;
  /** Set if the file is in some legacy code page, so that only its ASCII can be trusted. It says which is likely. */
  doubt?: string;
}

const NOT_TEXT: [start: string, what: string][] = [
  ["PK\x03\x04", "a workbook or a ZIP archive. Save it as CSV"],
  ["\xd0\xcf\x11\xe0", "an Office document. Save it as CSV"],
  ["{\\rtf", "rich text. Save it as plain text"],
  ["%PDF-", "a PDF. Save its URLs as plain text"],
];

/** Text that is mostly ASCII shows its width and byte order by where its zero bytes are. */
function wideEncoding(bytes: Uint8Array): string | null {
  const head = Buffer.from(bytes.subarray(0, 4)).toString("hex");
  if (/^(fffe|..00)0000$/.test(head)) return "utf-32le";
  if (/^0000(feff|00..)$/.test(head)) return "utf-32be";
  const marked = getBOMEncoding(bytes);
  if (marked) return marked;
  const sample = bytes.subarray(0, 4096);
  const zeros = (parity: number): number => sample.filter((byte, at) => byte === 0 && at % 2 === parity).length;
  const lead = zeros(1) - zeros(0);
  if (Math.abs(lead) <= sample.length / 8) return null;
  return lead > 0 ? "utf-16le" : "utf-16be";
}

function decodeStrictly(bytes: Uint8Array, encoding: string): string | null {
  try {
    if (!encoding.startsWith("utf-32")) return new TextDecoder(encoding, { fatal: true }).decode(bytes);
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const characterAt = (at: number): string => String.fromCodePoint(view.getUint32(at * 4, encoding === "utf-32le"));
    return Array.from({ length: Math.ceil(bytes.length / 4) }, (_, at) => characterAt(at)).join("");
  } catch {
    return null;
  }
}

const WINDOWS_NAMES: Record<string, string> = { cp932: "shift_jis", cp936: "gbk", cp949: "euc-kr", cp950: "big5" };

function knownEncoding(label: string): string {
  const name = normalizeEncoding(WINDOWS_NAMES[label.toLowerCase()] ?? label.replace(/^latin-/i, "latin"));
  if (!name || name === "replacement") {
    throw new ListError(`--encoding ${label} is not known. Try a name such as windows-1252, shift_jis or gbk.`);
  }
  return name;
}

/** Above the 50 MB that a sitemap may have. */
const UNPACKED_MIB = 64;

function unpacked(bytes: Uint8Array): Uint8Array {
  if (bytes[0] !== 0x1f || bytes[1] !== 0x8b) return bytes;
  try {
    return gunzipSync(bytes, { maxOutputLength: UNPACKED_MIB * 2 ** 20 });
  } catch (error) {
    const why =
      error instanceof RangeError ? `unpacks to over ${UNPACKED_MIB} MiB. Split it` : "is damaged or cut short";
    throw new ListError(`This gzip file ${why}.`);
  }
}

/** What an XML file says of itself, unless it is UTF-8 all the same: editors change the bytes and not the prologue. */
function declaredEncoding(bytes: Uint8Array): string | null {
  const prologue = Buffer.from(bytes.subarray(0, 200)).toString("latin1");
  const [, label] = /^\s*<\?xml[^>]* encoding=["'](?!utf)([\w-]+)/i.exec(prologue) ?? [];
  return label && decodeStrictly(bytes, "utf-8") === null ? normalizeEncoding(label) : null;
}

/** Fences are left over from copying out of a chat or a README. */
export const withoutFences = (text: string): string => text.replace(/^```\w*[ \t]*$/gm, "");

export function decode(file: Uint8Array, label?: string): Decoded {
  const bytes = unpacked(file);
  const start = Buffer.from(bytes.subarray(0, 8)).toString("latin1");
  const [, what] = NOT_TEXT.find(([magic]) => start.startsWith(magic)) ?? [];
  if (what) throw new ListError(`This file is ${what}.`);
  const given = label === undefined ? null : knownEncoding(label);
  const encoding = wideEncoding(bytes) ?? given ?? declaredEncoding(bytes);
  const exact = decodeStrictly(bytes, encoding ?? "utf-8");
  if (exact === null && encoding) throw new ListError(`This file is not valid ${encoding}, or was cut short.`);
  const text = (exact ?? new TextDecoder("windows-1252").decode(bytes))
    .replace(/\r{0,2}\n|\r/g, "\n")
    // Files that were joined keep a byte-order mark each, and DOS ends a file with Ctrl-Z.
    .replace(/^\ufeff+/gm, "")
    .replaceAll("\x1a", "");
  if (text.includes("\0")) throw new ListError("This file is not text: it holds zero bytes.");
  return { text, doubt: exact === null ? encodingProblem(bytes) : undefined };
}
