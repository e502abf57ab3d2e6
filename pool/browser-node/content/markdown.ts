import { LIMITS } from "../../../protocol/limits.ts";
import type { MarkdownOptions } from "../../../protocol/page-options.ts";
import { tooLarge } from "../support/failures.ts";
import { keepMainContent } from "./main-content/index.ts";
import { convertTree, isLeftOut } from "./markdown/convert.ts";
import { cssExpression } from "./selector.ts";
import { childrenOf, type Item, isTag, type Parsed, type Tag } from "./tree/nodes.ts";
import { parse } from "./tree/parse.ts";
import { lineage, parentOf } from "./tree/queries.ts";

export interface MarkdownJob extends MarkdownOptions {
  /** A page, and then its frames. */
  documents: { html: string; url: string }[];
}

const hasWords = (item: Item): boolean =>
  item.type === "text"
    ? /[\p{L}\p{N}]/u.test(item.data)
    : !(isTag(item) && isLeftOut(item)) && childrenOf(item).some(hasWords);

const matching = ({ $ }: Parsed, selectors: string[] = []): Tag[] =>
  selectors.flatMap((selector) => $.root().find(cssExpression(selector)).toArray());

/** The outermost matches that are shown, in the page's order. Items and rows stay in a copy of their list or table. */
function outermost(root: Item, matches: Set<Item>): Item[] {
  const parts: Item[] = [];
  let last: { holder: Tag; copy: Tag } | undefined;
  const visit = (item: Item): void => {
    if (isTag(item) && isLeftOut(item)) return;
    if (isTag(item) && matches.has(item)) keep(item);
    else childrenOf(item).forEach(visit);
  };
  const keep = (item: Tag): void => {
    const isRow = /^t(r|head|body|foot)$/.test(item.name);
    const holder = isRow ? lineage(item, 3).find(({ name }) => name === "table") : item.name === "li" && parentOf(item);
    if (!holder) {
      const parent = parentOf(item);
      parts.push(item.name === "code" && parent?.name === "pre" ? withChildren(parent, [item]) : item);
      last = undefined;
    } else if (last?.holder === holder) last.copy.children.push(item);
    else {
      last = { holder, copy: withChildren(holder, [item]) };
      parts.push(last.copy);
    }
  };
  visit(root);
  return parts;
}

const withChildren = (tag: Tag, children: Item[]): Tag =>
  Object.assign(tag.cloneNode(), { children, parent: tag.parent });

/**
 * The parts of a page that the options ask for. It changes the tree. If the main content has no words, the page is
 * parsed again and given whole.
 */
export function chooseParts(parsed: Parsed, options: MarkdownOptions, parseAgain: () => Parsed): Item[] {
  const { include = [], exclude, mainContent } = options;
  // Selectors see the page as it came.
  const [included, excluded] = [matching(parsed, include), matching(parsed, exclude)];
  const main = mainContent && include.length === 0 ? keepMainContent(parsed) : undefined;
  for (const { attribs } of excluded) attribs.hidden = "";
  if (include.length > 0) return outermost(parsed.root, new Set(included));
  if (!main) return [parsed.root];
  const isExcluded = isTag(main) && lineage(main, Number.POSITIVE_INFINITY).some((tag) => excluded.includes(tag));
  return hasWords(main) && !isExcluded ? [main] : chooseParts(parseAgain(), { exclude }, parseAgain);
}

const showsFrame = (item: Item): boolean =>
  isTag(item) && "hidden" in item.attribs
    ? false
    : (isTag(item) && /^i?frame$/.test(item.name)) || childrenOf(item).some(showsFrame);

export function toMarkdown({ documents, ...options }: MarkdownJob): string {
  const texts: string[] = [];
  for (const [position, { html, url }] of documents.entries()) {
    const parsed = parse(html, url);
    const parts = chooseParts(parsed, options, () => parse(html, url));
    const markdown = convertTree(parts, parsed.baseUrl, options);
    if (markdown) texts.push(markdown);
    // Frames outside the main content are mostly advertisements. Those that were excluded go with their content.
    const dropsFrames = !options.include?.length && ((options.mainContent && markdown) || options.exclude?.length);
    if (position === 0 && documents.length > 1 && dropsFrames && !parts.some(showsFrame)) break;
  }
  const markdown = texts.join("\n\n");
  if (Buffer.byteLength(markdown) > LIMITS.outputBytes) throw tooLarge("output markdown");
  return markdown;
}
