import type { Span } from "./geometry.ts";

const WORD = /\p{L}+(?:-\p{L}+)*/gu;
const BROKEN_ADDRESS = /(https?:|www\.)\S*[-/._=?&]$|https?:$/;
const UNSPACED = /[\u3000-\u30ff\u3400-\u9fff\uff00-\uffef]/;
/** Words that keep their hyphen, unless the document itself spells the compound without one. */
const COMPOUND_START = /^(well|self|non|high|low|long|short|cross|half|third|two|three|open|real|ill|so|all)$/;

/** Joins lines into running text. The document's other words tell a hyphen that belongs from one that a break added. */
export function lineJoiner(all: Span[]): (lines: Span[]) => string {
  const words = new Set(all.flatMap(({ text }) => text.toLowerCase().match(WORD) ?? []));

  function keepsHyphen(before: string, after: string): boolean {
    const [start, end] = [before.toLowerCase(), after.toLowerCase()];
    if (words.has(start + end)) return false;
    if (words.has(`${start}-${end}`) || start.includes("-") || end.includes("-")) return true;
    return /^\p{Lu}/u.test(after) !== /\p{Lu}$/u.test(before) || start.length < 2 || COMPOUND_START.test(start);
  }

  function ending(text: string, next: string): string {
    if (text.endsWith("\u00ad")) return text.slice(0, -1);
    const tail = text.slice(-100);
    const before = /(\p{L}+(?:-\p{L}+)*)[-‐]$/u.exec(tail)?.[1];
    const after = /^\p{L}+(?:-\p{L}+)*/u.exec(next)?.[0];
    const isInAddress = BROKEN_ADDRESS.test(tail) && /^(\S*[-/._=#]\S|[^A-Z\s]+$)/.test(next);
    if (before && after && !isInAddress) {
      // As in "pre- and post-war".
      if (/^(and|or|und|oder)$/.test(after) && !words.has((before + after).toLowerCase())) return `${text} `;
      return keepsHyphen(before, after) ? text : text.slice(0, -1);
    }
    const isUnspaced = UNSPACED.test(text.slice(-1)) && UNSPACED.test(next.charAt(0));
    return isInAddress || isUnspaced || /\S[-‐–—]$/.test(tail) ? text : `${text} `;
  }

  return (lines) =>
    lines
      .map(({ text }, at) => (at + 1 < lines.length ? ending(text, (lines[at + 1] as Span).text) : text))
      .join("")
      .replaceAll("\u00ad", "");
}
