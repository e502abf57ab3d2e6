import type { getDocumentProxy } from "unpdf";
import { commonest, type Link, type PageText, quantile, type Span, share } from "./geometry.ts";

export type Pdf = Awaited<ReturnType<typeof getDocumentProxy>>;
export type PdfPage = Awaited<ReturnType<Pdf["getPage"]>>;
type TextItem = Extract<Awaited<ReturnType<PdfPage["getTextContent"]>>["items"][number], { str: string }>;

interface Annotation {
  rect: [left: number, bottom: number, right: number, top: number];
  url?: string;
  fieldType?: string;
  fieldValue?: unknown;
}

const BOLD_FONT = /bold|black|heavy|demi|-medi(ital)?$|cm(ss)?bx|cmb\d|sfbx|-bd/i;
const MONOSPACE_FONT = /mono(?!type)|courier|consol|menlo|typewriter|cm(sl|i)?tt|sftt|txtt|nimbusmon/i;
/** Learning a font's name costs as much as drawing its page. */
const MOST_FONT_LOOKUPS = 40;
/** Word's bullets are private characters of symbol fonts. */
const PRIVATE_BULLET = /^[\uf0b7\uf0a7\uf076\uf0d8\uf0fc\uf06c\uf06e]/;

/** The words of an item that lie under a link. Where each character lies is an estimate. */
function linksOn({ str, width, transform: [, , , , left, bottom] }: TextItem, links: Annotation[]): Link[] {
  return links.flatMap(({ rect, url }) => {
    if (!url || bottom + 2 < rect[1] || bottom + 2 > rect[3] || left > rect[2] || left + width < rect[0]) return [];
    const covered = [...str.matchAll(/\S+/g)].filter(({ 0: word, index }) => {
      const middle = left + (width * (index + word.length / 2)) / str.length;
      return middle >= rect[0] && middle <= rect[2];
    });
    const text = covered.join(" ").replace(/^\(|[.,;:)]+$/g, "");
    return text ? { text, url } : [];
  });
}

/** What was typed into a form's field is no part of the page's own text. */
function fieldItem({ rect: [left, bottom, right, top], fieldType, fieldValue }: Annotation): TextItem | [] {
  const str = /^(Tx|Ch)$/.test(fieldType ?? "") ? [fieldValue ?? []].flat().join(", ") : "";
  const size = Math.min(10, top - bottom);
  const transform = [size, 0, 0, size, left, Math.max(bottom + 3, top - 14)];
  return str ? { str, transform, width: right - left, height: size, dir: "ltr", fontName: "", hasEOL: false } : [];
}

/** Whether a font gives narrow and wide letters the same room. Not every font has a name that tells. */
function isEven(items: TextItem[]): boolean {
  const words = items.filter(({ str }) => /^[ -~]+$/.test(str) && /[a-z]{2}/.test(str));
  const pitches = words.map(({ str, width, height }) => width / height / str.length);
  const usual = quantile(pitches, 0.5);
  const isVaried = new Set(words.map(({ str }) => str)).size > 3;
  return isVaried && usual >= 0.5 && share(pitches, (pitch) => Math.abs(pitch - usual) < 0.001) > 0.9;
}

/** In quarter turns. Text at a slant has a fraction. */
const turnOf = ({ transform: [across, up], dir }: TextItem): number =>
  dir === "ttb" ? 0.5 : (Math.round((Math.atan2(up, across) / Math.PI) * 16) / 8 + 4) % 4;

/** Reads the pages of one PDF, and remembers its fonts. */
export class SpanReader {
  readonly #fontNames = new Map<string, string>([["", ""]]);
  readonly #evenFonts = new Set<string>();
  #lookups = 0;

  async read(page: PdfPage): Promise<PageText> {
    const [{ items: marked }, annotations] = await Promise.all([
      // Where a file marks its cells, this keeps close ones apart.
      page.getTextContent({ includeMarkedContent: true }),
      page.getAnnotations() as Promise<Annotation[]>,
    ]);
    const drawn = marked.filter((item): item is TextItem => "str" in item && item.str.trim() !== "");
    const items = [...drawn, ...annotations.flatMap(fieldItem)];
    await this.#learnFonts(page, items);
    for (const [id, set] of Map.groupBy(drawn, ({ fontName }) => fontName)) if (isEven(set)) this.#evenFonts.add(id);
    const straight = items.filter((item) => Number.isInteger(turnOf(item)));
    const turn = commonest(straight, turnOf, ({ str }) => str.length) ?? 0;
    const viewport = page.getViewport({ scale: 1, rotation: turn * 90 });
    const links = annotations.filter(({ url }) => url);
    const toSpan = (item: TextItem, order: number): Span => {
      const [, , slant, rise, x, y] = item.transform;
      const [left, baseline] = viewport.convertToViewportPoint(x, y);
      const font = this.#fontNames.get(item.fontName) ?? "";
      return {
        text: item.str.replace(PRIVATE_BULLET, "•").replace(/\p{Cc}/gu, " "),
        left,
        right: left + item.width,
        baseline,
        size: Math.max(1, Math.round(Math.abs(turn % 2 ? slant : rise) * 10) / 10),
        isBold: BOLD_FONT.test(font),
        isMonospace: MONOSPACE_FONT.test(font) || this.#evenFonts.has(item.fontName),
        order,
        links: linksOn(item, links),
      };
    };
    const turned = items.filter((item) => turnOf(item) !== turn);
    return {
      height: viewport.height,
      spans: items.filter((item) => turnOf(item) === turn).map(toSpan),
      turned: turned.map(({ str, dir }) => (dir === "ttb" ? str : `${str} `)).join(""),
    };
  }

  async #learnFonts(page: PdfPage, items: TextItem[]): Promise<void> {
    const unknown = new Set(items.map(({ fontName }) => fontName).filter((id) => !this.#fontNames.has(id)));
    if (unknown.size === 0 || this.#lookups++ >= MOST_FONT_LOOKUPS) return;
    await page.getOperatorList();
    // A font is announced a moment after the list that uses it.
    await new Promise(setImmediate);
    for (const id of unknown) this.#fontNames.set(id, (page.commonObjs.has(id) && page.commonObjs.get(id)?.name) || "");
  }
}
