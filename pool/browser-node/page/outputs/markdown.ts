import type { Locator, Page } from "playwright-core";
import type { MarkdownOptions } from "../../../../protocol/page-options.ts";
import { cssExpression } from "../../content/selector.ts";
import { inThread } from "../../content/thread-pool.ts";
import { readAllFrames } from "../in-page.ts";
import { checkSelectors } from "../selectors.ts";
import { renderedHtml } from "./rendered-html.ts";

/** Of the page and then its visible frames, or of one element. The signal stops the conversion. */
export async function readMarkdown(
  page: Page,
  { mainContent, include = [], exclude = [], links, images }: MarkdownOptions,
  signal: AbortSignal,
  element?: Locator,
): Promise<string> {
  const selection = { include: include.map(cssExpression), exclude: exclude.map(cssExpression) };
  await checkSelectors(page, [...include, ...exclude]);
  const texts = await readAllFrames(page, "markdown", renderedHtml, element, selection);
  const documents = texts.filter(Boolean).map((text) => {
    const end = text.indexOf("\n");
    return { url: text.slice(0, end), html: text.slice(end + 1) };
  });
  const marked = {
    include: include.length > 0 ? ["[data-foxgate-include]"] : [],
    exclude: exclude.length > 0 ? ["[data-foxgate-exclude]"] : [],
  };
  return inThread("markdown", { documents, mainContent, links, images, ...marked }, signal);
}
