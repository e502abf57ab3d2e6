import type { Locator, Page } from "playwright-core";
import { LIMITS } from "../../../../protocol/limits.ts";
import type { OutputValues } from "../../../../protocol/outputs.ts";
import { tooLarge } from "../../support/failures.ts";
import type { Dom } from "../dom.ts";
import { readAllFrames, readOne } from "../in-page.ts";

function documentTitle(): string {
  return document.title.slice(0, 4096);
}

function documentHtml(_dom: Dom, _argument: null, element?: Element): string {
  if (element) return element.outerHTML;
  const doctype = document.doctype ? new XMLSerializer().serializeToString(document.doctype) : "";
  return doctype + (document.documentElement?.outerHTML ?? "");
}

function documentText(dom: Dom, _argument: null, element?: Element): string {
  const root = element ?? document.body ?? document.documentElement;
  return root && !dom.isBlankFrame() ? dom.visibleText(root).trim() : "";
}

/** A line for each link: its URL, a tab and its text. One string crosses to the node far faster than many objects. */
function documentLinks(dom: Dom, _argument: null, element?: Element): string {
  let lines = "";
  if (/^about:\w+error/.test(document.documentURI)) return lines;
  const selector = "a[href], area[href]";
  for (const link of element?.matches(selector) ? [element] : dom.queryAll(selector, element)) {
    const written = link.getAttribute("href") ?? "";
    const { href } = link as HTMLAnchorElement;
    let url: URL;
    try {
      url = new URL(typeof href === "string" ? href : written, document.baseURI);
    } catch {
      continue;
    }
    if (url.protocol === "javascript:") continue;
    const text =
      dom.visibleText(link).trim() ||
      link.textContent.trim() ||
      link.getAttribute("aria-label") ||
      (link.querySelector("img[alt]") ?? link).getAttribute("alt") ||
      "";
    lines += `${url.href}\t${text.replace(/\s+/g, " ")}\n`;
  }
  return lines;
}

export const readTitle = (page: Page): Promise<string> => readOne(page, "title", documentTitle);

export const readHtml = (page: Page, element?: Locator): Promise<string> =>
  readOne(page, "html", documentHtml, element);

/** What a reader sees: the main frame's text, then that of each visible frame. */
export async function readText(page: Page, element?: Locator): Promise<string> {
  return (await readAllFrames(page, "text", documentText, element)).filter(Boolean).join("\n\n");
}

/** Each pair of URL and text once, from every frame. */
export async function readLinks(page: Page, element?: Locator): Promise<OutputValues["links"]> {
  const text = (await readAllFrames(page, "links", documentLinks, element)).join("");
  const lines = new Set(text.split("\n").filter(Boolean));
  if (lines.size * '{"url":"","text":""}'.length > LIMITS.outputBytes) throw tooLarge("output links");
  return [...lines].map((line) => {
    const [url = "", text = ""] = line.split("\t");
    return { url, text };
  });
}
