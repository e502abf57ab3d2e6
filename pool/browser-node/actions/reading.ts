import type { ActionValue } from "../../../protocol/actions.ts";
import { readHtml, readLinks, readText, readTitle } from "../outputs/document.ts";
import { takeScreenshot } from "../outputs/screenshot.ts";
import { diagnose } from "./diagnosis.ts";
import { actionFailed, type Handlers } from "./step.ts";
import { aimAt } from "./targets.ts";

const FOUND_BY_DEFAULT = 50;

/** Runs in the page. */
function describeMatches(matches: Element[], limit: number): ActionValue<"find"> {
  return matches.slice(0, limit).map((element) => {
    const { width, height } = element.getBoundingClientRect();
    const attributes = [...element.attributes].slice(0, 30).map(({ name, value }) => [name, value.slice(0, 2000)]);
    return {
      tag: element.localName,
      text: element.textContent.replace(/\s+/g, " ").trim().slice(0, 1000),
      visible: width * height > 0 && getComputedStyle(element).visibility === "visible",
      attributes: Object.fromEntries(attributes),
    };
  });
}

const notYet = async (): Promise<never> => {
  throw actionFailed("unsupported", "This node does not support that action.");
};

export const READING: Handlers<
  "title" | "html" | "text" | "markdown" | "find" | "links" | "images" | "extract" | "screenshot" | "pdf"
> = {
  title: (_action, { tab }) => readTitle(tab.page),
  html: (_action, { tab }) => readHtml(tab.page),
  text: (_action, { tab }) => readText(tab.page),
  links: (_action, { tab }) => readLinks(tab.page),
  screenshot: (action, { tab, artifacts }) => takeScreenshot(tab.page, action, artifacts),
  markdown: notYet,
  images: notYet,
  extract: notYet,
  pdf: notYet,

  async find(action, { tab }) {
    const aim = aimAt(tab.page, action);
    return aim.locator.evaluateAll(describeMatches, action.limit ?? FOUND_BY_DEFAULT).catch(async (error: Error) => {
      throw (await diagnose(aim, aim.locator, [error.message])) ?? error;
    });
  },
};
