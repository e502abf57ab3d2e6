import type { ExtractRule, ExtractRules } from "../../../protocol/page-options.ts";
import { parseSelector, type Selector } from "./selector.ts";

/** A rule that is ready to run, on any kind of tree. */
export interface Plan extends Pick<ExtractRule, "attribute" | "all" | "type"> {
  selector?: Selector;
  fields?: [name: string, plan: Plan][];
  /** Its value was read beforehand. */
  known?: { value: unknown };
}

/** What the rules need from a document, whether a browser holds it or a parser. */
export interface Tree<Item> {
  find(selector: Selector, within: Item): Item[];
  text(item: Item): string;
  html(item: Item): string;
  attribute(item: Item, name: string): string | null;
  baseUrl: string;
}

const ruleOf = (rule: ExtractRule | string): ExtractRule => (typeof rule === "string" ? { selector: rule } : rule);

/** The rules and all that they hold. */
export const everyRule = (rules: ExtractRules = {}): ExtractRule[] =>
  Object.values(rules)
    .map(ruleOf)
    .flatMap((rule) => [rule, ...everyRule(rule.fields)]);

export const selectorsOf = (rules: ExtractRules | undefined): string[] =>
  everyRule(rules).flatMap(({ selector }) => selector ?? []);

export function planOf(rule: ExtractRule, known?: Map<ExtractRule, unknown>): Plan {
  if (known?.has(rule)) return { known: { value: known.get(rule) } };
  const { selector, attribute, all, type, fields } = rule;
  return {
    ...{ attribute, all, type },
    selector: selector === undefined ? undefined : parseSelector(selector),
    fields: fields && Object.entries(fields).map(([name, field]) => [name, planOf(ruleOf(field), known)]),
  };
}

/** It is also sent to the page as text, so it may use only its arguments. */
export function runPlan<Item>(tree: Tree<Item>, top: Plan, root: Item): unknown {
  // The first number in a text, with its marks read as in 1,299.50 or in 1.299,50.
  const toNumber = (text: string): number | null => {
    const found =
      /(?<![\p{L}\d])([-−]\p{Sc}?)?(\d+(?:[.,]\d+|['’\s]\d{3}(?!\d))*|\.\d+)(e[-+]?\d+)?/iu.exec(text) ??
      /()(\d+(?:[.,]\d+)*)/.exec(text);
    if (!found) return null;
    const digits = (found[2] ?? "").replace(/['’\s]/g, "");
    const isGrouped = /^[1-9]\d{0,2}((,\d{3})+|(\.\d{3}){2,})$/.test(digits);
    const point = isGrouped ? -1 : Math.max(digits.lastIndexOf("."), digits.lastIndexOf(","));
    const whole = (point < 0 ? digits : digits.slice(0, point)).replace(/[.,]/g, "");
    const value = Number(`${found[1] ? "-" : ""}${whole}.${point < 0 ? 0 : digits.slice(point + 1)}${found[3] ?? ""}`);
    return Number.isFinite(value) ? value : null;
  };
  const read = ({ attribute, type, fields }: Plan, item: Item): unknown => {
    if (fields) return Object.fromEntries(fields.map(([name, field]) => [name, run(field, item)]));
    if (type === "html" && !attribute) return tree.html(item);
    const address = type === "url" && !attribute ? (tree.attribute(item, "href") ?? tree.attribute(item, "src")) : null;
    const text = attribute ? tree.attribute(item, attribute) : (address ?? tree.text(item).trim());
    if (type === "boolean") return text !== null && !/^(false|no|off|0)$/i.test(text.trim());
    if (text === null) return null;
    if (type === "url") return text.trim() ? (URL.parse(text, tree.baseUrl)?.href ?? null) : null;
    if (type !== "number" && type !== "integer") return text;
    const number = toNumber(text);
    return number !== null && type === "integer" ? Math.trunc(number) : number;
  };
  const run = (plan: Plan, within: Item): unknown => {
    if (plan.known) return plan.known.value;
    const items = plan.selector ? tree.find(plan.selector, within) : [within];
    if (plan.all) return items.map((item) => read(plan, item));
    if (items[0] !== undefined) return read(plan, items[0]);
    return plan.type === "boolean" ? false : null;
  };
  return run(top, root);
}
