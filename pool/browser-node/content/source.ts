import { LIMITS } from "../../../protocol/limits.ts";
import type { OutputName, OutputValues, OutputWith } from "../../../protocol/outputs.ts";
import type { ExtractRules, MarkdownOptions, WaitFor } from "../../../protocol/page-options.ts";
import type { TaskResult } from "../../../protocol/tasks.ts";
import { tooLarge } from "../support/failures.ts";
import type { BodyKind } from "./decode.ts";
import { planOf, runPlan, selectorsOf, type Tree } from "./extract-rules.ts";
import { convertTree } from "./markdown/convert.ts";
import { chooseParts } from "./markdown.ts";
import { metaOf } from "./meta/index.ts";
import { cssExpression, invalidSelector, parseSelector } from "./selector.ts";
import { detectShell } from "./shell.ts";
import { addressOfImage } from "./tree/images.ts";
import { type Item, isTag, type Parsed, rawText, type Tag, visibleText } from "./tree/nodes.ts";
import { parse, parsePlainText } from "./tree/parse.ts";

export interface SourceJob {
  source: string;
  url: string;
  kind: BodyKind;
  outputs: OutputName[];
  markdown?: MarkdownOptions;
  extract?: ExtractRules;
  waitFor?: WaitFor;
  /** The task is `auto`, so it wants to know whether a browser would show more. */
  mayEscalate: boolean;
}

type ParsedOutput = OutputWith<{ http: "parsed" }>;
export type SourceValues = Pick<TaskResult, ParsedOutput | "extract" | "matched">;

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
  const images = select(parsed, "img").flatMap((image) => {
    const { attribs } = image;
    const address = addressOfImage(image);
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

const parseSource = ({ source, url, kind }: SourceJob): Parsed =>
  kind === "text" ? parsePlainText(source, url) : parse(source, url, kind === "xml");

const markdownSelectors = ({ outputs, markdown }: SourceJob): string[] =>
  outputs.includes("markdown") ? [...(markdown?.include ?? []), ...(markdown?.exclude ?? [])] : [];

function markdownOf(parsed: Parsed, job: SourceJob): string {
  const { markdown: options = {} } = job;
  // Unless parts of it are named, XML says more with its tags than without.
  const isData = job.kind === "xml" && markdownSelectors(job).length === 0;
  if (isData) return convertTree(parsePlainText(job.source, job.url).root, job.url);
  return convertTree(
    chooseParts(parsed, options, () => parseSource(job)),
    parsed.baseUrl,
    options,
  );
}

interface SourceReader<Value> {
  read(parsed: Parsed, job: SourceJob): Value;
  /** It removes parts of the tree, so it runs after the others. */
  prunesTree?(job: SourceJob): boolean | undefined;
}

/** How each output is read from a page's source. */
const SOURCE_READERS: { [Name in ParsedOutput]: SourceReader<OutputValues[Name]> } = {
  text: { read: ({ root }, { kind }) => (kind === "html" ? visibleText : rawText)(root).trim() },
  links: { read: linksOf },
  images: { read: imagesOf },
  meta: { read: metaOf },
  markdown: {
    read: markdownOf,
    prunesTree: ({ markdown }) => Boolean(markdown?.mainContent || markdown?.exclude?.length),
  },
};

/** Reads a page from its source alone. It gives null if the task may escalate and should. */
export function readSource(job: SourceJob): SourceValues | null {
  const { kind, outputs, waitFor, extract: fields, mayEscalate } = job;
  const partSelectors = markdownSelectors(job).map(cssExpression);
  const invalid = firstInvalid([...(waitFor?.selectors ?? []), ...selectorsOf(fields), ...partSelectors]);
  // A browser may know a selector that this parser does not.
  if (invalid !== undefined && mayEscalate) return null;
  if (invalid !== undefined) throw invalidSelector(invalid);

  const isXml = kind === "xml";
  const parsed = parseSource(job);
  const values: SourceValues = { matched: waitFor ? findMatch(parsed, waitFor) : null };
  if (waitFor && values.matched === null && mayEscalate) return null;
  const wanted = Object.entries(SOURCE_READERS).filter(([name]) => outputs.includes(name as OutputName));
  const readOutputs = (pruning: boolean): void => {
    for (const [name, { read, prunesTree }] of wanted) {
      if (Boolean(prunesTree?.(job)) === pruning) Object.assign(values, { [name]: read(parsed, job) });
    }
  };
  readOutputs(false);
  if (fields)
    values.extract = runPlan(treeOf(parsed, isXml), planOf({ fields }), parsed.root) as Record<string, unknown>;
  let mayGainContent = false;
  if (mayEscalate) {
    const { isShell, hasScripts } = detectShell(parsed, wanted.length > 0);
    if (isShell || (hasScripts && Object.values(values.extract ?? {}).some(isEmpty))) return null;
    mayGainContent = hasScripts;
  }
  readOutputs(true);
  // Scripts may add what `include` names.
  if (mayGainContent && job.markdown?.include?.length && values.markdown === "") return null;
  for (const [name, value] of Object.entries(values)) {
    if (Buffer.byteLength(typeof value === "string" ? value : JSON.stringify(value)) > LIMITS.outputBytes)
      throw tooLarge(`output ${name}`);
  }
  return values;
}
