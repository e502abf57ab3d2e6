import { isUtf8 } from "node:buffer";
import { legacyHookDecode } from "@exodus/bytes/encoding.js";
import { type DefaultTreeAdapterTypes, parseFragment } from "parse5";
import { type Cue, primaryLanguage } from "./caption-tracks.ts";

/** SRT files are often in the Windows code page of their language. */
const CODE_PAGES: Record<string, string[]> = {
  "windows-1250": ["cs", "hr", "hu", "pl", "ro", "sk", "sl"],
  "windows-1251": ["be", "bg", "mk", "ru", "sr", "uk"],
  "windows-1253": ["el"],
  "windows-1254": ["tr"],
  "windows-1255": ["he"],
  "windows-1256": ["ar", "fa"],
  "windows-1257": ["et", "lt", "lv"],
  "windows-874": ["th"],
  shift_jis: ["ja"],
  gb18030: ["zh"],
  "euc-kr": ["ko"],
};

const TIME = String.raw`((?:\d{1,4}:)?\d{1,2}:\d{1,2})(?:[.,:](\d{1,3})\d{0,6})?`;
const TIMING = new RegExp(String.raw`^${TIME}\s*(?:-{1,3}|[–—]) ?>\s*${TIME}`);
const MARKUP = /<\/?(?:[biusv]|c|lang|ruby|font|span|em|strong)(?:[\s.][^<>]{0,200})?>|<[\d:.]+>|\{\\[^{}]{0,200}\}/gi;
/** Rolling captions follow each other without a pause. After a longer one, the same words were said again. */
const ROLLING_GAP_MS = 50;

function encodingOf(bytes: Uint8Array, language: string | null): string {
  // Without a byte-order mark, UTF-16 shows in the zero half of the first character, which is ASCII.
  if (bytes[0] === 0) return "utf-16be";
  if (bytes[1] === 0) return "utf-16le";
  if (isUtf8(bytes)) return "utf-8";
  const page = Object.entries(CODE_PAGES).find(([, languages]) => languages.includes(primaryLanguage(language)));
  return page?.[0] ?? "windows-1252";
}

const toMs = (clock = "", fraction = ""): number =>
  clock.split(":").reduce((sum, field) => sum * 60 + Number(field), 0) * 1000 + Number(fraction.padEnd(3, "0"));

const decodeEntity = (entity: string): string =>
  (parseFragment(entity).childNodes[0] as DefaultTreeAdapterTypes.TextNode | undefined)?.value ?? entity;

function plainLines(text: string): string[] {
  return text
    .replace(/<rt>[^<]*(<\/rt>)?/gi, "")
    .replace(MARKUP, "")
    .split(/\n|<br ?\/?>|\\N/)
    .map((line) =>
      line
        .replace(/&#?\w{1,32};/g, decodeEntity)
        .replace(/\s+/g, " ")
        .trim(),
    )
    .filter(Boolean);
}

/** How many of a cue's first lines were the last lines of the cue before. */
function repeatedLines(before: string[], lines: string[]): number {
  for (let count = Math.min(before.length, lines.length, 10); count > 0; count--) {
    if (before.slice(-count).every((line, index) => line === lines[index])) return count;
  }
  return 0;
}

/** Cues in order and as plain text, with each line of rolling captions once. */
export function tidyCues(raw: Cue[]): Cue[] {
  const cues: Cue[] = [];
  let shown = { lines: [] as string[], endMs: 0 };
  for (const { startMs, endMs, text } of raw.toSorted((a, b) => a.startMs - b.startMs)) {
    const lines = plainLines(text);
    if (lines.length === 0) continue;
    const fresh = lines.slice(startMs - shown.endMs <= ROLLING_GAP_MS ? repeatedLines(shown.lines, lines) : 0);
    const last = cues.at(-1);
    if (fresh.length > 0) cues.push({ startMs, endMs: Math.max(startMs, endMs), text: fresh.join(" ") });
    else if (last) last.endMs = Math.max(last.endMs, endMs);
    shown = { lines, endMs };
  }
  return cues;
}

/** The text among the lines from one timing to the next, which end with the next cue's number or name. */
function cueText(lines: string[], isVtt: boolean, isLast: boolean): string {
  // A line of spaces ends no WebVTT cue: automatic captions start with one.
  const end = lines.findIndex((line, index) => (index === 0 ? line : line.trim()) === "");
  if (isVtt && end >= 0) return lines.slice(0, end).join("\n");
  const text = lines.join("\n").trim();
  const numberAt = text.lastIndexOf("\n") + 1;
  const endsWithNumber = !isLast && /^\s*\d+$/.test(text.slice(numberAt));
  // A number with a blank line after it and none before it is speech.
  const isSpeech = lines.at(-1)?.trim() === "" && !/\n\s*\n$/.test(text.slice(0, numberAt).slice(-20));
  return endsWithNumber && !isSpeech ? text.slice(0, numberAt) : text;
}

/** Reads WebVTT and SRT. Anything else has no cues. */
export function parseCaptions(bytes: Uint8Array, language: string | null): Cue[] {
  const text = legacyHookDecode(bytes, encodingOf(bytes, language)).replace(/(?!\s)\p{Cc}|\ufeff/gu, "");
  const isVtt = /^\s*WEBVTT/i.test(text);
  const blocks: { timing: RegExpExecArray; lines: string[] }[] = [];
  for (const line of text.split(/\r{0,2}\n|\r/)) {
    const timing = TIMING.exec(line.trim());
    if (timing) blocks.push({ timing, lines: [] });
    else blocks.at(-1)?.lines.push(line);
  }
  return tidyCues(
    blocks.map(({ timing, lines }, index) => ({
      startMs: toMs(timing[1], timing[2]),
      endMs: toMs(timing[3], timing[4]),
      text: cueText(lines, isVtt, index === blocks.length - 1),
    })),
  );
}
