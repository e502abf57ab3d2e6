import { LIMITS } from "../../../protocol/limits.ts";
import type { OutputName, OutputValues } from "../../../protocol/outputs.ts";
import type { ExtractRules, WaitFor } from "../../../protocol/page-options.ts";
import type { TaskResult } from "../../../protocol/tasks.ts";
import { tooLarge } from "../support/failures.ts";
import type { BodyKind } from "./decode.ts";
import { planOf, runPlan, selectorsOf, type Tree } from "./extract-rules.ts";
import { keepMainContent } from "./main-content.ts";
import { convertTree } from "./markdown-rules.ts";
import {
  type Item,
  imageAddress,
  isTag,
  type Parsed,
  parse,
  parsePlainText,
  rawText,
  type Tag,
  visibleText,
} from "./parsed.ts";
import { invalidSelector, parseSelector } from "./selector.ts";
import { judgeShell } from "./shell.ts";

export interface SourceJob {
  source: string;
  url: string;
  kind: BodyKind;
  outputs: OutputName[];
  mainContent?: boolean;
  extract?: ExtractRules;
  waitFor?: WaitFor;
  /** The task is `auto`, so it wants to know whether a browser would show more. */
  mayEscalate: boolean;
}

export type SourceValues = Pick<TaskResult, "text" | "markdown" | "links" | "images" | "extract" | "matched">;

const collapsed = (text: string): string => text.replace(/\s+/g, " ");
const select = ({ $, root }: Parsed, selector: string, within: Item = root): Tag[] =>
  $(within).find(selector).toArray();
const distinct = <Value>(values: Value[]): Value[] => [
  ...new Map(values.map((value) => [JSON.stringify(value), value])).values(),
];

function linksOf(parsed: Parsed): OutputValues["links"] {
  const links = select(parsed, "a[href], area[href]").flatMap((link) => {
    const url = URL.parse(link.attribs.href ?? "", parsed.baseUrl);
    if (!url || url.protocol === "javascript:") return [];
    const text =
      visibleText(link).trim() ||
      rawText(link).trim() ||
      link.attribs["aria-label"] ||
      (select(parsed, "img[alt]", link)[0] ?? link).attribs.alt ||
      "";
    return { url: url.href, text: collapsed(text) };
  });
  return distinct(links);
}

function imagesOf(parsed: Parsed): OutputValues["images"] {
  const images = select(parsed, "img").flatMap(({ attribs }) => {
    const address = imageAddress(attribs);
    const url = address && URL.parse(address, parsed.baseUrl);
    const size = { width: Number(attribs.width) || undefined, height: Number(attribs.height) || undefined };
    return url ? { url: url.href, alt: attribs.alt ?? "", ...size } : [];
  });
  return distinct(images);
}

function treeOf(parsed: Parsed, isXml: boolean): Tree<Item> {
  return {
    baseUrl: parsed.baseUrl,
    find: ({ expression }, within) => select(parsed, expression, within),
    text: (item) => (!isXml && visibleText(item)) || rawText(item),
    html: (item) => parsed.$(item).html() ?? "",
    attribute(item, name) {
      const key = isXml ? name : name.toLowerCase();
      return isTag(item) && Object.hasOwn(item.attribs, key) ? (item.attribs[key] ?? null) : null;
    },
  };
}

function findMatch(parsed: Parsed, { selectors = [], texts = [] }: WaitFor): string | null {
  const selector = selectors.find((text) => select(parsed, parseSelector(text).expression).length > 0);
  if (selector !== undefined || texts.length === 0) return selector ?? null;
  const shown = collapsed(visibleText(parsed.root));
  return texts.find((text) => shown.includes(collapsed(text))) ?? null;
}

function firstInvalid(selectors: string[]): string | undefined {
  const probe = selectors.length > 0 ? parse("", "about:blank") : undefined;
  return selectors.find((text) => {
    try {
      return probe && !select(probe, parseSelector(text).expression);
    } catch {
      return true;
    }
  });
}

const isEmpty = (value: unknown): boolean =>
  value === null || value === "" || (typeof value === "object" && Object.values(value).every(isEmpty));

/** Reads a page from its source alone. It gives null if the task may escalate and should. */
export function readSource(job: SourceJob): SourceValues | null {
  const { source, url, kind, outputs, waitFor, extract: fields, mayEscalate } = job;
  const invalid = firstInvalid([...(waitFor?.selectors ?? []), ...selectorsOf(fields)]);
  // A browser may know a selector that this parser does not.
  if (invalid !== undefined && mayEscalate) return null;
  if (invalid !== undefined) throw invalidSelector(invalid);

  const isXml = kind === "xml";
  const parsed = kind === "text" ? parsePlainText(source, url) : parse(source, url, isXml);
  const values: SourceValues = { matched: waitFor ? findMatch(parsed, waitFor) : null };
  if (waitFor && values.matched === null && mayEscalate) return null;
  if (outputs.includes("text")) values.text = (kind === "html" ? visibleText : rawText)(parsed.root).trim();
  if (outputs.includes("links")) values.links = linksOf(parsed);
  if (outputs.includes("images")) values.images = imagesOf(parsed);
  if (fields)
    values.extract = runPlan(treeOf(parsed, isXml), planOf({ fields }), parsed.root) as Record<string, unknown>;
  const wantsMarkdown = outputs.includes("markdown");
  if (wantsMarkdown && !job.mainContent) values.markdown = convertTree(parsed.root, parsed.baseUrl);

  // From here on the tree loses its navigation.
  if (mayEscalate) {
    const readsFrames = outputs.some((name) => ["text", "markdown", "links", "images"].includes(name));
    const { isShell, hasScripts } = judgeShell(parsed, readsFrames);
    if (isShell || (hasScripts && Object.values(values.extract ?? {}).some(isEmpty))) return null;
  }
  if (wantsMarkdown && job.mainContent) values.markdown = convertTree(keepMainContent(parsed), parsed.baseUrl);

  for (const [name, value] of Object.entries(values)) {
    if (Buffer.byteLength(typeof value === "string" ? value : JSON.stringify(value)) > LIMITS.outputBytes)
      throw tooLarge(`output ${name}`);
  }
  return values;
}
