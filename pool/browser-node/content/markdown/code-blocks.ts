import { childrenOf, type Item, isHidden, isTag, rawText, type Tag } from "../tree/nodes.ts";
import { classOf, findTag, lineage, neighbour, shortText, shownTags } from "../tree/queries.ts";

export interface CodeBlock {
  language: string;
  lines: string[];
}

const GUTTER =
  /gutter|line[-_]?(num|no)|(^|[\s_-])(lnt?|lnum|lnr|nums)($|[\s_-])|blob-num|code-?num|select-none|(^|\s)gl($|\s)/i;
const LINE = /(^|\s)(line|([a-z]+[-_]+)+line|codeLine\w*)($|\s)/i;
const LINE_TAG = /^(div|p|li|tr|pre)$/;
const CONTROL = /(^|[\s_-])(copy|copybutton|clipboard|toolbar)($|[\s_-])|copyButton|CodeMirror-(measure|cursors)/i;
const LABEL = /(^|\s)(code-)?lang(uage)?(-label|-name)?($|\s)/;
/** Editors and highlighters that use no single <pre>, and the element in them that holds the lines. */
const WIDGET =
  /(^|\s)(CodeMirror|cm-editor|cm-content|crayon-syntax|urvanov-syntax-highlighter-syntax|ace_editor|monaco-editor|react-code-lines|dp-highlighter|enlighter-default)($|\s)/;
const WIDGET_LINES =
  /(^|\s)(CodeMirror-code|cm-content|crayon-pre|urvanov-syntax-highlighter-pre|ace_text-layer|view-lines|react-code-lines|dp-(?!highlighter)\w+|enlighter)($|\s)/;
const CODE_CLASS = /code|highlight|hljs|syntax|blob|source|chroma|gist|language-/i;
const NAMED_LANGUAGE =
  /(?:^|\s)(?:(?:language|(?:mw-highlight-)?lang|highlight(?:-source|-text)?|src)-|(?:brush|lang): ?)([\w+#-]+)/;
/** These classes are followed by the language's bare name. */
const BARE_LANGUAGE =
  /(?:^|\s)(?:sourceCode|hljs|highlight|syntaxhighlighter)\s+(?:(?:nogutter|numberSource)\s+)?([a-z][a-z\d+#]*)(?:$|\s)/;
const NO_LANGUAGE =
  /^(default|none|text|plain|plaintext|txt|undefined|null|auto|notranslate|highlight|hljs|tab|code|wrap|wrapper|container|block)$/;

const isNumbers = (item: Item): boolean =>
  item.type === "text" ? /^[\d\s.:|]*$/.test(item.data) : childrenOf(item).every(isNumbers);

/** Names such as `line-numbers` are also given to the code itself, so the text has to agree. */
function isGutter(tag: Tag): boolean {
  const { attribs, name } = tag;
  const isMarked =
    GUTTER.test(classOf(tag)) || attribs["aria-hidden"] === "true" || /user-select: ?none/.test(attribs.style ?? "");
  return isMarked && name !== "code" && isNumbers(tag);
}

const isControl = (tag: Tag): boolean =>
  /^(button|svg|textarea|select)$/.test(tag.name) ||
  tag.attribs.role === "button" ||
  (tag.name !== "code" &&
    CONTROL.test(classOf(tag)) &&
    !findTag(tag, ({ name }) => name === "code" || name === "pre", 20) &&
    shortText(tag, 40) !== undefined);

/** The code's lines. A line ends at a line break, with an element that holds one line, or with both. */
function linesOf(tops: Tag[]): string[] {
  const lines = [""];
  // After an element that ended its line, the line break that follows is the same one.
  let hasJustEnded = false;
  const add = (text: string): void => {
    const [first = "", ...others] = (hasJustEnded ? text.replace(/^\n/, "") : text).split("\n");
    lines[lines.length - 1] += first;
    for (const line of others) lines.push(line);
    hasJustEnded &&= text === "";
  };
  const read = (item: Item, isTop = false): void => {
    if (item.type === "text") add(item.data);
    if (!isTag(item) || (!isTop && (isHidden(item) || isGutter(item) || isControl(item)))) return;
    if (item.name === "br") add("\n");
    const isNamedLine = LINE.test(classOf(item)) || "data-line" in item.attribs;
    const isLine = isTop || isNamedLine || LINE_TAG.test(item.name) || /display: ?block/.test(item.attribs.style ?? "");
    if (isLine && lines.at(-1) !== "") lines.push("");
    const start = lines.length;
    if (isLine) hasJustEnded = false;
    // Between rows and items, and around the lines of a widget, white space only lays out the source.
    const holdsLines =
      /^(table|tbody|tr|ol|ul)$/.test(item.name) ||
      (/^(div|td)$/.test(item.name) && item.children.some((child) => isTag(child) && child.name === "div"));
    for (const child of item.children) {
      if (!(holdsLines && child.type === "text" && !child.data.trim())) read(child);
    }
    if (!isLine) return;
    const isEmpty = lines.length === start && lines.at(-1) === "";
    if (lines.at(-1) !== "" || (isEmpty && (isTop || isNamedLine || item.name !== "div" || item.children.length === 0)))
      lines.push("");
    // An empty line is often given both a line break and a <br>.
    else if (isNamedLine && lines.length === start + 2 && !lines[start - 1] && !lines[start]) lines.pop();
    hasJustEnded = true;
  };
  for (const top of tops) read(top, true);
  const clean = lines.map((line) =>
    /^[\u00a0\u200b]$/.test(line) ? "" : line.replaceAll("\u00a0", " ").replace(/[\u200b\r]/g, ""),
  );
  const isWritten = (line: string): boolean => line.trim() !== "";
  return clean.slice(Math.max(clean.findIndex(isWritten), 0), clean.findLastIndex(isWritten) + 1);
}

function languageOn(tag: Tag): string | undefined {
  const { attribs, name } = tag;
  const names = [
    NAMED_LANGUAGE.exec(classOf(tag))?.[1],
    attribs["data-language"] ?? attribs["data-lang"] ?? attribs["data-tagsearch-lang"] ?? attribs["data-code-language"],
    attribs["data-enlighter-language"],
    name === "pre" && !/^(en|de|fr|es|it|pt|ru|ja|ko|zh)\b/.test(attribs.lang ?? "") ? attribs.lang : undefined,
    BARE_LANGUAGE.exec(classOf(tag))?.[1],
    /\bblob-wrapper\b.*\btype-([\w+#-]+)/.exec(classOf(tag).slice(0, 200))?.[1],
  ];
  return names
    .map((text) => text?.toLowerCase())
    .find((text) => text && /^[\w+#.-]{1,30}$/.test(text) && !NO_LANGUAGE.test(text));
}

function languageOf(code: Tag, block: Tag): string {
  const inner =
    findTag(code, ({ name }) => name === "code", 10) ?? findTag(code, ({ name }) => name === "pre", 10) ?? code;
  // Further out, `lang-en` and the like are the page's language.
  const outer = lineage(block, 6).filter(
    (tag, height) =>
      !/^(body|html|main|article)$/.test(tag.name) &&
      (height < 3 || CODE_CLASS.test(classOf(tag).replace("language-", ""))),
  );
  const within = lineage(inner, 8);
  for (const tag of [...within.slice(0, within.indexOf(block) + 1), ...outer]) {
    const language = languageOn(tag);
    if (language && !(tag !== inner && /^(en|de|fr|es|ja|zh)(-\w+)?$/.test(language))) return language;
  }
  const label = findTag(block, (tag) => /(crayon|highlighter)-language/.test(classOf(tag)), 100);
  return (label && /^[\w+#-]+/.exec(rawText(label).trim().toLowerCase())?.[0]) ?? "";
}

/** The cells with the code, if each row of the table is line numbers and then code. */
function codeCells(table: Tag): Tag[] | undefined {
  const rows = shownTags(table).flatMap((part) => (part.name === "tbody" ? shownTags(part) : part));
  const isMarkedTable = CODE_CLASS.test(classOf(table));
  const found: Tag[] = [];
  for (const row of rows) {
    const cells = shownTags(row);
    const code = cells.pop();
    if (row.name !== "tr" || code?.name !== "td" || cells.length > 2) return undefined;
    const hasPre = findTag(code, ({ name }) => name === "pre", 10);
    const isCodeCell = CODE_CLASS.test(classOf(code));
    const isCode = hasPre || isCodeCell || isMarkedTable || findTag(code, ({ name }) => name === "code", 10);
    const isNumbering = (cell: Tag): boolean =>
      isGutter(cell) ||
      (("data-line-number" in cell.attribs || Boolean(hasPre && rows.length === 1)) && isNumbers(cell));
    // Without numbers, only the highlighter's own names tell.
    const isBare =
      (isCodeCell && /blob-code/.test(classOf(code))) ||
      (isCodeCell && lineage(table, 3).some((tag) => /syntaxhighlighter/.test(classOf(tag))));
    if (!isCode || !(cells.length > 0 ? cells.every(isNumbering) : isBare)) return undefined;
    found.push(hasPre && rows.length === 1 && shownTags(code).length === 1 ? hasPre : code);
  }
  return found.length > 0 ? found : undefined;
}

function partsOf(tag: Tag): Tag[] | undefined {
  if (tag.name === "pre" || tag.name === "xmp" || tag.name === "listing") return [tag];
  if (tag.name === "table") return codeCells(tag);
  if (tag.name === "code") {
    const keepsLines = /white-space: ?pre/.test(tag.attribs.style ?? "") || /hljs|language-|block/.test(classOf(tag));
    const hasLines = findTag(tag, (inner) => /^(br|div|pre)$/.test(inner.name) || LINE.test(classOf(inner)), 50);
    return hasLines || (keepsLines && rawText(tag).trim().includes("\n")) ? [tag] : undefined;
  }
  if (tag.name !== "div" || !WIDGET.test(classOf(tag))) return undefined;
  const holdsLines = (inner: Tag): boolean => WIDGET_LINES.test(classOf(inner));
  const lines = holdsLines(tag) ? tag : findTag(tag, holdsLines, 20_000);
  return lines && [lines];
}

/** The code alone, if this element is a block of code, however a highlighter has marked it up. */
export function codeBlockOf(tag: Tag): CodeBlock | undefined {
  const parts = partsOf(tag);
  return parts?.[0] && { language: languageOf(parts[0], tag), lines: linesOf(parts) };
}

const startsCode = (tag: Tag | undefined): boolean =>
  tag !== undefined && (tag.name === "pre" || findTag(tag, ({ name }) => name === "pre", 12) !== undefined);
const isBesideCode = (tag: Tag): boolean => startsCode(neighbour(tag, "next")) || startsCode(neighbour(tag, "prev"));

/** Line numbers, a copy button or the language's label, beside a block of code. */
export function isCodeFurniture(tag: Tag): boolean {
  const names = classOf(tag);
  if (tag.name !== "button" && !/copy|clipboard|lang|line|gutter/i.test(names)) return false;
  if (GUTTER.test(names) && isBesideCode(tag) && isGutter(tag)) return true;
  if (LABEL.test(names)) return isBesideCode(tag) && /^[\w+#-]+$/.test(shortText(tag, 20) ?? "");
  if (tag.name !== "button" && !CONTROL.test(names)) return false;
  const isCopy = /^(copy|copied)\b/i.test(shortText(tag, 40) ?? "") || (tag.name === "button" && CONTROL.test(names));
  return isCopy && !startsCode(tag) && lineage(tag, 4).some(isBesideCode);
}
