import type { Locator, Page } from "playwright-core";
import { FailureError } from "../../../protocol/errors.ts";
import type { Dom } from "./dom.ts";
import { runInFrame } from "./in-page.ts";

export interface Selector {
  kind: "css" | "xpath";
  expression: string;
}

/** XPath is told by how it starts, or by an `xpath=` in front. */
export function parseSelector(text: string): Selector {
  const [prefix = "", named] = /^\s*(?:(css|xpath)=)?/.exec(text) ?? [];
  const expression = text.slice(prefix.length);
  const isXPath = named ? named === "xpath" : /^(\(|\.{0,2}\/)/.test(expression);
  return { kind: isXPath ? "xpath" : "css", expression };
}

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
  if (selector === undefined) return;
  const kind = parseSelector(selector).kind === "css" ? "CSS" : "XPath";
  throw new FailureError("action_failed", `The selector "${selector}" is not valid ${kind}.`, { selector });
}
