import type { Locator } from "playwright-core";
import type { ActionValue, Target } from "../../../../protocol/actions.ts";
import { readHtml, readLinks, readText, readTitle } from "../outputs/document.ts";
import { extractValue } from "../outputs/extract.ts";
import { readImages } from "../outputs/images.ts";
import { readMarkdown } from "../outputs/markdown.ts";
import { readTranscript } from "../outputs/transcript/transcript.ts";
import { diagnose, staleRef } from "./diagnosis.ts";
import { firstElement } from "./element.ts";
import type { Handlers, Step } from "./step.ts";
import { readTabFile } from "./tab-file.ts";
import { evaluateMatches, hasTarget, locateTarget } from "./targets.ts";

const FOUND_BY_DEFAULT = 50;

/** Runs in the page. */
function describeMatches(matches: Element[], limit: number): ActionValue<"find"> {
  return matches.slice(0, limit).map((element) => {
    const { width, height } = element.getBoundingClientRect();
    const names = element.getAttributeNames().slice(0, 30);
    const attributes = names.map((name) => [name, element.getAttribute(name)?.slice(0, 2000) ?? ""]);
    return {
      tag: element.localName,
      text: element.textContent.replace(/\s+/g, " ").trim().slice(0, 1000),
      visible: width * height > 0 && getComputedStyle(element).visibility === "visible",
      attributes: Object.fromEntries(attributes),
    };
  });
}

const elementOf = async (step: Step, target: Target): Promise<Locator | undefined> =>
  hasTarget(target) ? firstElement(step, locateTarget(step.tab.page, target)) : undefined;

export const READ = {
  title: (_action, { tab }) => readTitle(tab.page),
  html: async (action, step) => readHtml(step.tab.page, await elementOf(step, action)),
  text: async (action, step) =>
    (await readTabFile(step, "text", action)) ?? readText(step.tab.page, await elementOf(step, action)),
  links: async (action, step) => readLinks(step.tab.page, await elementOf(step, action)),
  images: async (action, step) => readImages(step.tab.page, await elementOf(step, action)),
  markdown: async (action, step) =>
    (await readTabFile(step, "markdown", action)) ??
    readMarkdown(step.tab.page, action, step.signal, await elementOf(step, action)),

  async find(action, { tab }) {
    const located = locateTarget(tab.page, action);
    const finding = evaluateMatches(located.locator, describeMatches, action.limit ?? FOUND_BY_DEFAULT, located.target);
    const found = await finding.catch(async (error: Error) => {
      throw (await diagnose(located, located.locator, [error.message])) ?? error;
    });
    if (action.ref && found.length === 0) throw staleRef(located);
    return found;
  },

  async extract({ selector, ref, label, byText, attribute, all, as: type, fields }, step) {
    const { page } = step.tab;
    const rule = { attribute, type, fields };
    if (label === undefined && byText === undefined) return extractValue(page, { ...rule, selector, ref, all });
    const matches = await locateTarget(page, { label, byText }).locator.all();
    const values: unknown[] = [];
    for (const match of all ? matches : matches.slice(0, 1)) {
      step.signal.throwIfAborted();
      values.push(await extractValue(page, rule, match));
    }
    return all ? values : (values[0] ?? null);
  },

  transcript(_action, { tab, signal, scope: { lease, tempDir, locale } }) {
    return readTranscript({ page: tab.page, proxyServer: lease.egress.server, signal, tempDir, locale });
  },
} satisfies Partial<Handlers>;
