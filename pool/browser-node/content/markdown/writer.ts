import { areApart, GAP, type Gap } from "./word-gaps.ts";

/** Marks around words, such as `**` or a link's brackets. They are written only once there are words between them. */
export interface Span {
  open: string;
  close: string;
}

/** What starts the first line of a list item, quotation or heading, and what starts its other lines. */
interface Margin {
  first: string;
  rest: string;
  isUsed?: boolean;
}

/** Deeper lists and quotations are indented no further, or the margins would grow with the square of the page. */
const DEEPEST_MARGIN = 20;

const MARKS = /[\\*`[\]]|~(?=~)|(?<![\p{L}\d])_|_(?![\p{L}\d])|<(?=[a-z/!?]|$)|&(?=#?\w{1,32};)/giu;
const MAY_HAVE_MARKS = /[\\*`[\]~_<&]/;
const BLOCK_MARK = /^(?:>|#{1,6}(?= |$)|\+(?= |$)|-(?=[ -]|$)|=(?==*$))/;

/** Writes Markdown from start to end, and never reads back more than its last piece. */
export class MarkdownWriter {
  /** While above zero, everything goes on one line, as in a heading or a link. */
  oneLine = 0;
  /** The last words or marks that were written on this line, unescaped. */
  last = "";
  readonly #parts: string[] = [];
  readonly #margins: Margin[] = [];
  readonly #wanted: Span[] = [];
  #open: Span[] = [];
  #gap: Gap = GAP.none;
  #isNumberSoFar = false;
  #itemStart = -1;
  #prefixEnd = -1;
  readonly isCell: boolean;

  constructor(isCell = false) {
    this.isCell = isCell;
  }

  get hasRoomForBlocks(): boolean {
    return this.oneLine === 0 && !this.isCell;
  }

  /** Grows whenever something is written. */
  get position(): number {
    return this.#parts.length;
  }

  /** Asks for a gap before the next text. The strongest that was asked for is written. */
  gap(gap: Gap): void {
    if (this.#prefixEnd === this.#parts.length && gap <= GAP.space) return;
    if (this.#itemStart === this.#parts.length && this.#gap >= GAP.line) return;
    const wanted = this.oneLine > 0 && gap > GAP.space ? GAP.space : gap;
    if (wanted === GAP.hardBreak && this.#gap === wanted) this.#gap = GAP.paragraph;
    else if (wanted > this.#gap) this.#gap = wanted;
  }

  /** Replaces the gap that was asked for. */
  setGap(gap: Gap): void {
    this.#gap = GAP.none;
    this.gap(gap);
  }

  inSpan(span: Span, write: () => void): void {
    const isNew = !this.#wanted.some(({ open }) => open === span.open);
    if (isNew) this.#wanted.push(span);
    write();
    if (isNew) this.#wanted.pop();
  }

  inMargin(first: string, rest: string, write: () => void): void {
    const fits = this.oneLine === 0 && this.#margins.length < DEEPEST_MARGIN;
    if (fits) this.#margins.push({ first, rest });
    write();
    if (fits) this.#margins.pop();
  }

  /** A list item. The blocks that it starts with add nothing to the gap before it. */
  inItem(marker: string, write: () => void): void {
    const outer = this.#itemStart;
    this.#itemStart = this.#parts.length;
    this.inMargin(marker, " ".repeat(marker.length), write);
    this.#itemStart = outer;
  }

  /** A page's text, which stays text. */
  text(data: string): void {
    const spaced = data.replace(/[ \t\n\r\f]{2,}|[\t\n\r\f]/g, " ").replace(/[\u00ad\u200b\ufeff]/g, "");
    const words = spaced.trim();
    if (spaced && spaced[0] !== words[0]) this.gap(GAP.space);
    if (!words) return;
    const startsLine = this.#begin(words) && this.hasRoomForBlocks;
    let text = MAY_HAVE_MARKS.test(words) ? words.replace(MARKS, "\\$&") : words;
    if (startsLine) text = text.replace(BLOCK_MARK, "\\$&").replace(/^(\d+)([.)](?: |$))/, "$1\\$2");
    else if (this.#isNumberSoFar) text = text.replace(/^[.)](?= |$)/, "\\$&");
    this.#isNumberSoFar = startsLine && /^\d+$/.test(words);
    this.#parts.push(text);
    if (spaced.at(-1) !== words.at(-1)) this.gap(GAP.space);
  }

  /** Markdown that goes within a line. `words` is what a reader sees of it. */
  inline(markdown: string, words = markdown): void {
    if (markdown[0] === "`" && this.#parts.at(-1)?.endsWith("`")) this.gap(GAP.space);
    this.#begin(words);
    this.#isNumberSoFar = false;
    this.#parts.push(markdown);
  }

  /** Marks that touch what lies between them. */
  between(before: string, after: string, write: () => void): void {
    if (before) this.inline(before, "(");
    if (before) this.#prefixEnd = this.#parts.length;
    write();
    if (!after) return;
    const gap = this.#gap;
    this.#gap = GAP.none;
    this.inline(after, ")");
    this.#gap = gap;
  }

  /** Lines of Markdown that stand alone. */
  block(lines: string[]): void {
    this.gap(GAP.paragraph);
    for (const line of lines) {
      this.#startLine(line === "");
      this.#parts.push(line);
      this.#gap = GAP.line;
    }
    this.last = "";
    this.gap(GAP.paragraph);
  }

  finish(): string {
    this.#closeSpans(0);
    return this.#parts.join("");
  }

  #closeSpans(kept: number): void {
    while (this.#open.length > kept) this.#parts.push((this.#open.pop() as Span).close);
  }

  #startLine(isEmpty = false): void {
    this.#closeSpans(0);
    let margin = "";
    let blank = "";
    for (const each of this.#margins) {
      if (each.isUsed) blank += each.rest;
      margin += each.isUsed ? each.rest : each.first;
      each.isUsed = true;
    }
    if (this.#parts.length > 0) {
      if (this.isCell) this.#parts.push("<br>");
      else if (this.#gap === GAP.paragraph) this.#parts.push(`\n${blank.trimEnd()}\n`);
      else this.#parts.push(this.#gap === GAP.hardBreak ? "  \n" : "\n");
    }
    this.#parts.push(isEmpty ? margin.trimEnd() : margin);
  }

  /** Writes the gap and the marks that come before these words. It tells whether the words will start a line. */
  #begin(words: string): boolean {
    const gap = this.#gap;
    const isNewLine = gap > GAP.space || this.#parts.length === 0;
    if (isNewLine) this.#startLine();
    else {
      let isSpaced = gap === GAP.space || (gap > GAP.none && areApart(gap, this.last, words));
      // Two runs of bold that touch become one, since `****` would end neither.
      const goesOn = (span: Span, wanted?: Span): boolean =>
        span === wanted || (!isSpaced && span.open === wanted?.open && span.close === wanted.close);
      let kept = 0;
      for (; kept < this.#open.length && goesOn(this.#open[kept] as Span, this.#wanted[kept]); kept++)
        this.#open[kept] = this.#wanted[kept] as Span;
      // Markdown does not end emphasis between punctuation and a letter.
      if (kept < this.#open.length && /^[:.!?,;]\p{L}/u.test(this.last.slice(-1) + words[0])) isSpaced = true;
      this.#closeSpans(kept);
      if (isSpaced) this.#parts.push(" ");
    }
    while (this.#open.length < this.#wanted.length) {
      const span = this.#wanted[this.#open.length] as Span;
      const before = this.#parts.at(-1) ?? "";
      // `![` would start an image.
      if (span.open === "[" && before.endsWith("!")) this.#parts[this.#parts.length - 1] = `${before.slice(0, -1)}\\!`;
      this.#open.push(span);
      this.#parts.push(span.open);
    }
    this.#gap = GAP.none;
    this.last = words;
    return isNewLine && this.#open.length === 0;
  }
}

export const escapeText = (text: string): string => text.replace(/\s+/g, " ").trim().replace(MARKS, "\\$&");

/** More backticks than any run of them in the code. */
export function backticksFor(code: string, least: number): string {
  let length = least;
  for (const [run] of code.matchAll(/`+/g)) length = Math.max(length, run.length + 1);
  return "`".repeat(length);
}

export function inlineCode(code: string): string {
  const ticks = backticksFor(code, 1);
  const padding = code.startsWith("`") || code.endsWith("`") ? " " : "";
  return ticks + padding + code + padding + ticks;
}
