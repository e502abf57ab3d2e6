import { FailureError } from "../../../protocol/errors.ts";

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

export function invalidSelector(selector: string): FailureError {
  const kind = parseSelector(selector).kind === "css" ? "CSS" : "XPath";
  return new FailureError("action_failed", `The selector "${selector}" is not valid ${kind}.`, {
    reason: "invalid_selector",
    selector,
  });
}

/** For an option that takes no XPath. */
export function cssExpression(selector: string): string {
  const { kind, expression } = parseSelector(selector);
  if (kind === "css") return expression;
  const message = `The selector "${selector}" is XPath, but include and exclude take CSS.`;
  throw new FailureError("action_failed", message, { reason: "invalid_selector", selector });
}
