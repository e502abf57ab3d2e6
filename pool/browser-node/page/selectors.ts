import type { Locator, Page } from "playwright-core";
import { invalidSelector, parseSelector, type Selector } from "../content/selector.ts";
import type { Dom } from "./dom.ts";
import { runInFrame } from "./in-page.ts";

export function locate(page: Page, text: string): Locator {
  const { kind, expression } = parseSelector(text);
  return page.locator(`${kind}=${expression}`);
}

function findInvalid(_dom: Dom, selectors: Selector[]): number {
  return selectors.findIndex(({ kind, expression }) => {
    try {
      if (kind === "css") document.createDocumentFragment().querySelector(expression);
      else document.evaluate(expression, document, null, XPathResult.FIRST_ORDERED_NODE_TYPE);
      return false;
    } catch {
      return true;
    }
  });
}

/** Asks the browser, which alone knows what it can parse. Any page will do, a blank one too. */
export async function checkSelectors(page: Page, texts: string[]): Promise<void> {
  if (texts.length === 0) return;
  const selector = texts[await runInFrame(page.mainFrame(), findInvalid, texts.map(parseSelector))];
  if (selector !== undefined) throw invalidSelector(selector);
}
