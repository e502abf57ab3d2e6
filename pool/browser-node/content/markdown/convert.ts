import type { MarkdownOptions } from "../../../../protocol/page-options.ts";
import { addressOfImage } from "../tree/images.ts";
import { childrenOf, type Item, isHidden, isTag, type Tag, visibleText } from "../tree/nodes.ts";
import { findTag, parentOf, shortText, shownTags } from "../tree/queries.ts";
import { type CodeBlock, codeBlockOf, isCodeFurniture } from "./code-blocks.ts";
import { type Formula, formulaOf, splitAtFormulas } from "./math.ts";
import { scriptMarks } from "./superscripts.ts";
import { dataRows, tableLines } from "./tables.ts";
import { GAP, gapBeside } from "./word-gaps.ts";
import { backticksFor, escapeText, inlineCode, MarkdownWriter } from "./writer.ts";

interface Context extends Pick<MarkdownOptions, "links" | "images"> {
  out: MarkdownWriter;
  baseUrl: string;
  /** The list being written: its next number if it has numbers, and where its last item ended. */
  list?: { next?: number; step: number; end?: number };
  /** Where the link being written began, and whether it began with a block. */
  link?: { start: number; isBlock?: boolean };
  lastImage?: { url: string; src?: string; end: number };
}
type Rule = (tag: Tag, context: Context) => void;

const LONGEST_DATA_URL = 200;
const DROPPED = /^(svg|select|textarea|object|embed|map)$/;

/** Whether Markdown has nothing to show of an element. */
export const isLeftOut = (tag: Tag): boolean => isHidden(tag) || DROPPED.test(tag.name);

/** Absolute, and safe between a link's parentheses. */
function destination(address: string | undefined, baseUrl: string): string | undefined {
  const url = address === undefined ? null : URL.parse(address, baseUrl);
  if (!url || url.protocol === "javascript:" || (url.protocol === "data:" && url.href.length > LONGEST_DATA_URL))
    return undefined;
  return url.href.replace(/[ <>]/g, encodeURIComponent).replace(/[()\\]/g, "\\$&");
}

function inside(item: Item, context: Context): void {
  for (const child of childrenOf(item)) write(child, context);
}

function breakParagraph({ out, link }: Context): void {
  // A link may hold blocks, which Markdown's cannot, so the link itself becomes the block.
  if (link?.start === out.position && out.oneLine === 1) {
    link.isBlock = true;
    out.oneLine--;
    out.gap(GAP.paragraph);
    out.oneLine++;
  } else out.gap(GAP.paragraph);
}

function block(tag: Tag, context: Context): void {
  breakParagraph(context);
  inside(tag, context);
  breakParagraph(context);
}

function onOneLine(tag: Tag, context: Context): void {
  context.out.oneLine++;
  inside(tag, context);
  context.out.oneLine--;
}

const heading: Rule = (tag, context) => {
  breakParagraph(context);
  const marks = context.out.isCell ? "" : `${"#".repeat(Number(tag.name[1]))} `;
  context.out.inMargin(marks, "", () => onOneLine(tag, context));
  breakParagraph(context);
};

const marked =
  (mark: string): Rule =>
  (tag, context) =>
    context.out.inSpan({ open: mark, close: mark }, () => inside(tag, context));

const between =
  (before: string, after: string): Rule =>
  (tag, context) =>
    context.out.between(before, after, () => inside(tag, context));

const list: Rule = (tag, context) => {
  const { out, list: outer } = context;
  const isReversed = "reversed" in tag.attribs;
  const start = Number.parseInt(tag.attribs.start ?? "", 10);
  const first = start >= 0 ? start : isReversed ? shownTags(tag).length : 1;
  const next = tag.name === "ol" ? first : undefined;
  // Only a list that starts at 1 may follow its item's text without an empty line.
  if (outer && (next ?? 1) === 1) out.gap(GAP.line);
  else breakParagraph(context);
  context.list = { next, step: isReversed ? -1 : 1 };
  // A list that lies directly in another is shown under the item before it.
  const isLoose = outer?.end === out.position && /^[ou]l$/.test(parentOf(tag)?.name ?? "");
  const indent = isLoose ? " ".repeat(outer.next === undefined ? 2 : `${outer.next}. `.length) : "";
  if (isLoose) out.setGap(GAP.line);
  if (isLoose) out.inMargin(indent, indent, () => inside(tag, context));
  else inside(tag, context);
  context.list = outer;
  if (isLoose) outer.end = out.position;
  breakParagraph(context);
};

const listItem: Rule = (tag, context) => {
  const { out, list = { step: 1 } } = context;
  const value = Number.parseInt(tag.attribs.value ?? "", 10);
  if (list.next !== undefined && value >= 0) list.next = value;
  const marker = list.next === undefined ? "- " : `${Math.max(list.next, 0)}. `;
  if (list.next !== undefined) list.next += list.step;
  if (list.end === out.position) out.setGap(GAP.line);
  else out.gap(GAP.line);
  const start = out.position;
  out.inItem(marker, () => inside(tag, context));
  if (out.position > start) list.end = out.position;
  out.gap(GAP.paragraph);
};

const link: Rule = (tag, context) => {
  const { out } = context;
  const { href } = tag.attribs;
  // The permalink beside a heading.
  if (href?.startsWith("#") && /^[¶#§🔗]$/u.test(shortText(tag, 10) ?? "")) return;
  const url = context.links === false || context.link ? undefined : destination(href, context.baseUrl);
  if (!url) return inside(tag, context);
  context.link = { start: out.position };
  out.inSpan({ open: "[", close: `](${url})` }, () => onOneLine(tag, context));
  if (context.link.isBlock) out.gap(GAP.paragraph);
  context.link = undefined;
};

const image: Rule = (tag, context) => {
  const { out, lastImage } = context;
  const { alt = "" } = tag.attribs;
  if (/^\p{RGI_Emoji}+$/v.test(alt)) return out.text(alt);
  if (context.images === false) return out.gap(GAP.box);
  const url = destination(addressOfImage(tag) || undefined, context.baseUrl);
  if (!url) return out.text(alt && ` ${alt} `);
  if (url.startsWith("data:") && !alt) return;
  // A lazy image is often followed by a copy for readers without scripts.
  const isCopy = url === lastImage?.url && lastImage.end === out.position && lastImage.src !== tag.attribs.src;
  if (isCopy) return;
  out.inline(`![${escapeText(alt)}](${url})`, "\ufffc");
  context.lastImage = { url, src: tag.attribs.src, end: out.position };
};

const code: Rule = (tag, context) => {
  const { out } = context;
  const shown = visibleText(tag).replace(/\s+/g, " ").trim();
  const first = tag.children[0];
  const last = tag.children.at(-1);
  if (first?.type === "text" && /^\s/.test(first.data)) out.gap(GAP.space);
  const inner = findTag(tag, ({ name }) => name === "a", 5);
  const url =
    inner &&
    context.links !== false &&
    shortText(inner, 200) === shown &&
    destination(inner.attribs.href, context.baseUrl);
  const writeCode = (): void => out.inline(inlineCode(shown), shown);
  if (url) out.inSpan({ open: "[", close: `](${url})` }, writeCode);
  else if (shown) writeCode();
  if (last?.type === "text" && /\s/.test(last.data.slice(-1))) out.gap(GAP.space);
};

const script: Rule = (tag, context) => {
  const { out } = context;
  const { before, after, sign } = scriptMarks(tag, out.last);
  if (sign) return out.text(sign);
  if (before === " ") out.gap(GAP.space);
  out.between(before.trim(), after.trim(), () => inside(tag, context));
  if (after === " ") out.gap(GAP.space);
};

const table: Rule = (tag, context) => {
  const rows = context.out.hasRoomForBlocks && dataRows(tag);
  if (!rows) return block(tag, context);
  for (const caption of shownTags(tag)) if (caption.name === "caption") block(caption, context);
  const textOf = (cell: Tag): string => {
    const out = new MarkdownWriter(true);
    inside(cell, { ...context, out, list: undefined, lastImage: undefined });
    return out.finish();
  };
  context.out.block(tableLines(rows, textOf));
};

const RULES_BY_NAMES: Record<string, Rule> = {
  "address article aside body caption center dd details dialog div dl dt fieldset figcaption figure footer form header hgroup legend main nav p search section summary td th tr":
    block,
  "h1 h2 h3 h4 h5 h6": heading,
  "ul ol menu dir": list,
  "b strong": marked("**"),
  "i em": marked("*"),
  "s del strike": marked("~~"),
  "sup sub": script,
  li: listItem,
  a: link,
  img: image,
  code,
  table,
  q: between("“", "”"),
  rt: between("(", ")"),
  br: (_tag, { out }) => out.gap(GAP.hardBreak),
  hr: (_tag, { out }) => (out.hasRoomForBlocks ? out.block(["---"]) : out.gap(GAP.line)),
  blockquote(tag, context) {
    breakParagraph(context);
    context.out.inMargin("> ", "> ", () => inside(tag, context));
    breakParagraph(context);
  },
  button(tag, context) {
    context.out.gap(GAP.space);
    inside(tag, context);
    context.out.gap(GAP.space);
  },
  input({ attribs }, { out }) {
    if (attribs.type === "hidden") return;
    out.gap(GAP.space);
    if (attribs.type === "checkbox") out.inline("checked" in attribs ? "[x]" : "[ ]");
    out.gap(GAP.space);
  },
};
const RULES = new Map(
  Object.entries(RULES_BY_NAMES).flatMap(([names, rule]) => names.split(" ").map((name) => [name, rule] as const)),
);

function writeFormula({ tex, isDisplay }: Formula, { out }: Context): void {
  if (!tex) return;
  if (isDisplay && out.hasRoomForBlocks) {
    out.block([`$$${tex}$$`]);
    return;
  }
  if (isDisplay || out.last.endsWith("$")) out.gap(GAP.space);
  out.inline(`$${tex}$`);
  if (isDisplay) out.gap(GAP.space);
}

function writeCodeBlock({ language, lines }: CodeBlock, { out }: Context): void {
  if (lines.length > 0 && out.hasRoomForBlocks) {
    const fence = backticksFor(lines.join("\n"), 3);
    out.block([fence + language, ...lines, fence]);
    return;
  }
  for (const line of lines) {
    out.gap(GAP.line);
    if (line.trim()) out.inline(inlineCode(line), line);
  }
  out.gap(GAP.line);
}

function writeText(text: string, context: Context): void {
  for (const piece of splitAtFormulas(text)) {
    if (typeof piece === "string") context.out.text(piece);
    else writeFormula(piece, context);
  }
}

function writeTag(tag: Tag, context: Context): void {
  const { out } = context;
  const formula = formulaOf(tag);
  if (!formula && (tag.name === "script" || isCodeFurniture(tag))) return;
  const codeBlock = !formula && codeBlockOf(tag);
  if (formula) writeFormula(formula, context);
  else if (codeBlock) writeCodeBlock(codeBlock, context);
  else {
    const rule = RULES.get(tag.name);
    const isInline = rule !== block && rule !== listItem;
    if (isInline) out.gap(gapBeside(tag, "prev", !rule));
    (rule ?? inside)(tag, context);
    if (isInline) out.gap(gapBeside(tag, "next", !rule));
  }
}

function write(item: Item, context: Context): void {
  if (item.type === "text") writeText(item.data, context);
  else if (!isTag(item)) inside(item, context);
  else if (DROPPED.test(item.name)) context.out.gap(GAP.box);
  // A script may be the source of a formula.
  else if (item.name === "script" ? !("hidden" in item.attribs) : !isHidden(item)) writeTag(item, context);
}

/** The Markdown of one part of a tree, or of several in turn. */
export function convertTree(tops: Item | Item[], baseUrl: string, { links, images }: MarkdownOptions = {}): string {
  const out = new MarkdownWriter();
  for (const top of [tops].flat()) {
    write(top, { out, baseUrl, links, images });
    out.gap(GAP.paragraph);
  }
  return out.finish();
}
