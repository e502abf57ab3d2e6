import { type Line, least, most, type Span, usualSize } from "./geometry.ts";

/** Gaps, as parts of the type's size. */
const WORD_GAP = 0.13;
const CELL_GAP = 0.9;
const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";
const RIGHT_TO_LEFT = /[\p{Script=Arabic}\p{Script=Hebrew}]/u;
/** TeX draws an accent and its letter apart. */
const ACCENTS: Record<string, string> = { "´": "\u0301", "¨": "\u0308", ˆ: "\u0302", "˜": "\u0303", ˇ: "\u030c" };

export const BULLET = /^(?:[•◦▪▫‣●○■□◆►▸✓➢⁃∙]\s*|[-–*·∗]\s+)/;
export const NUMBER_MARK = /^(?:\(?(\d{1,3})[.)]|\(?[a-z]\)|[a-z]\.|\([ivx]+\))\s+/;

const weightOf = (spans: Span[]): number => spans.reduce((sum, { text }) => sum + text.length, 0);

/** Raised digits stay apart from the number or the word before them. */
function writtenText(span: Span, base: Span): string {
  const isRaised = span.size < 0.85 * base.size && span.baseline < base.baseline - 0.2 * base.size;
  if (!isRaised || !/^[-−\d,]+$/.test(span.text)) return span.text;
  return span.text.replace(/\d/g, (digit) => SUPERSCRIPTS.charAt(Number(digit))).replace(/[-−]/g, "⁻");
}

function join(spans: Span[]): Span {
  // Code within a sentence is often set smaller.
  const prose = spans.filter(({ isMonospace, text }) => !isMonospace && /\p{L}{2}/u.test(text));
  const size = usualSize(prose.length > 0 ? prose : spans);
  const base = spans.find((span) => span.size === size) as Span;
  const weight = weightOf(spans);
  const pieces = spans.flatMap((span, at) => {
    const isApart = at > 0 && span.left - (spans[at - 1] as Span).right > WORD_GAP * size;
    return [isApart ? " " : "", writtenText(span, base)];
  });
  if (weightOf(spans.filter(({ text }) => RIGHT_TO_LEFT.test(text))) > weight / 2) pieces.reverse();
  const text = pieces
    .join("")
    .replace(/([´¨ˆ˜ˇ])([a-zı])/gi, (_, accent: string, letter: string) =>
      (letter.replace("ı", "i") + ACCENTS[accent]).normalize(),
    )
    .replace(/\s+/g, " ")
    .trim();
  return {
    ...base,
    text,
    left: least(spans.map(({ left }) => left)),
    right: most(spans.map(({ right }) => right)),
    isBold: weightOf(spans.filter(({ isBold }) => isBold)) > 0.9 * weight,
    isMonospace: weightOf(spans.filter(({ isMonospace }) => isMonospace)) > 0.9 * weight,
    links: spans.flatMap(({ links }) => links),
  };
}

/** Parts a line's spans wherever a gap is wider than `gap`. A bullet stays with its text. */
export function toCells(spans: Span[], gap: number): Span[] {
  const groups: Span[][] = [];
  let right = -Infinity;
  for (const [at, span] of spans.entries()) {
    const followsBullet = at === 1 && span.left - right < 3 * span.size && !`${spans[0]?.text} `.replace(BULLET, "");
    if (span.left - right > gap * span.size && !followsBullet) groups.push([]);
    groups.at(-1)?.push(span);
    right = Math.max(right, span.right);
  }
  return groups.map(join);
}

function toLine(row: Span[]): Line {
  const sorted = row.toSorted((one, other) => one.left - other.left);
  // Some writers make bold type by drawing it twice.
  const spans = sorted.filter(({ text, left, size }, at) => {
    const before = sorted[at - 1];
    return text !== before?.text || left - before.left > 0.1 * size;
  });
  return { ...join(spans), spans, cells: toCells(spans, CELL_GAP) };
}

/** From top to bottom. Each line runs across all that the spans cover, whatever columns that has. */
export function toLines(spans: Span[]): Line[] {
  const rows: Span[][] = [];
  let base: Span | undefined;
  for (const span of spans.toSorted((one, other) => one.baseline - other.baseline)) {
    const reach = base ? Math.min(0.5 * Math.max(base.size, span.size), 0.8 * Math.min(base.size, span.size)) : 0;
    if (!base || span.baseline - base.baseline > reach) {
      rows.push([]);
      base = span;
    } else if (span.size > base.size) base = span;
    rows.at(-1)?.push(span);
  }
  return rows.map(toLine).filter(({ text }) => text);
}
