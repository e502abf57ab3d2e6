import type { Locator, Page } from "playwright-core";
import { FailureError } from "../../../../protocol/errors.ts";
import type { ExtractRule, ExtractRules } from "../../../../protocol/page-options.ts";
import { planOf, runPlan, selectorsOf, type Tree } from "../../content/extract-rules.ts";
import type { Dom } from "../dom.ts";
import { HELPERS, readExpression } from "../in-page.ts";
import { checkSelectors } from "../selectors.ts";

/** Runs in the page. */
function documentTree(dom: Dom): Tree<Node> {
  const elementOf = (node: Node): Element | null =>
    node instanceof Document ? node.documentElement : node instanceof Element ? node : null;
  return {
    baseUrl: document.baseURI,
    find({ kind, expression }, within) {
      if (kind === "css")
        return within instanceof Element || within instanceof Document ? dom.queryAll(expression, within) : [];
      // Within a match, `//a` means the links of that match.
      const path = within instanceof Element ? expression.replace(/^(\(*)\//, "$1./") : expression;
      const found = document.evaluate(path, within, null, XPathResult.ORDERED_NODE_SNAPSHOT_TYPE);
      return Array.from({ length: found.snapshotLength }, (_, index) => found.snapshotItem(index) as Node);
    },
    text(node) {
      const element = elementOf(node);
      return (element && dom.visibleText(element)) || (element ?? node).textContent || "";
    },
    html: (node) => elementOf(node)?.innerHTML ?? node.textContent ?? "",
    attribute: (node, name) => elementOf(node)?.getAttribute(name) ?? null,
  };
}

async function locateRef(page: Page, ref: string): Promise<Locator> {
  const element = page.locator(`aria-ref=${ref}`);
  if ((await element.count().catch(() => 0)) > 0) return element;
  throw new FailureError("stale_ref", `The ref ${ref} is not in the page's latest snapshot: take a new one.`, { ref });
}

async function run(page: Page, rule: ExtractRule, element: Locator | undefined): Promise<unknown> {
  // A ref may lead into another frame, so each is read by itself.
  const known = new Map<ExtractRule, unknown>();
  const readRefs = async (fields: ExtractRules = {}): Promise<void> => {
    for (const field of Object.values(fields)) {
      if (typeof field === "string") continue;
      if (field.ref) known.set(field, await run(page, field, undefined));
      else await readRefs(field.fields);
    }
  };
  await readRefs(rule.fields);
  const plan = JSON.stringify(JSON.stringify(planOf(rule, known)));
  const source = `JSON.stringify((${runPlan})((${documentTree})(${HELPERS}), JSON.parse(${plan}), element ?? document))`;
  return JSON.parse(
    await readExpression(page, "extract", source, rule.ref ? await locateRef(page, rule.ref) : element),
  );
}

/** One rule's value, from the main frame or within the first match of `element`. */
export async function extractValue(page: Page, rule: ExtractRule, element?: Locator): Promise<unknown> {
  await checkSelectors(page, selectorsOf({ rule }));
  return run(page, rule, element);
}

/** The rules' values by name. What matches nothing is null, or with `all` an empty list. */
export const readExtract = (page: Page, fields: ExtractRules, element?: Locator): Promise<Record<string, unknown>> =>
  extractValue(page, { fields }, element) as Promise<Record<string, unknown>>;
