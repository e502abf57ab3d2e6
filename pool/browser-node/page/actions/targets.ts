import type { Locator, Page } from "playwright-core";
import type { Target } from "../../../../protocol/actions.ts";
import { locate } from "../selectors.ts";

/** An action's target, with its locator. */
export interface Located {
  /** For messages, such as `the selector "#a"`. */
  name: string;
  target: Target;
  locator: Locator;
  /** A stricter locator, for when the first one matches several elements. */
  exact?: Locator;
  /** A checkbox or a radio button is meant, and one whose label shows counts as visible. */
  isToggle?: boolean;
}

export const quoted = (text: string): string => JSON.stringify(text.length > 120 ? `${text.slice(0, 120)}…` : text);

export const hasTarget = ({ selector, ref, label, byText }: Target): boolean =>
  (selector ?? ref ?? label ?? byText) !== undefined;

export function locateTarget(page: Page, { selector, ref, label, byText = "" }: Target): Located {
  if (ref !== undefined) return { name: `the ref ${ref}`, target: { ref }, locator: page.locator(`aria-ref=${ref}`) };
  if (selector !== undefined) {
    return { name: `the selector ${quoted(selector)}`, target: { selector }, locator: locate(page, selector) };
  }
  if (label !== undefined) {
    const byLabel = (exact: boolean): Locator =>
      page.getByLabel(label, { exact }).or(page.getByPlaceholder(label, { exact }));
    return { name: `the label ${quoted(label)}`, target: { label }, locator: byLabel(false), exact: byLabel(true) };
  }
  const [locator, exact] = [page.getByText(byText), page.getByText(byText, { exact: true })];
  return { name: `the text ${quoted(byText)}`, target: { byText }, locator, exact };
}

/** Like `evaluateAll`, which looks in the page's own world, where no ref is known. */
export async function evaluateMatches<Argument, Value>(
  locator: Locator,
  script: (matches: Element[], argument: Argument) => Value,
  argument: Argument,
  { ref }: Target,
): Promise<Value> {
  const [handle] = ref === undefined ? [] : await locator.elementHandles();
  if (!handle) return locator.evaluateAll(script as (matches: Element[], argument: unknown) => Value, argument);
  const list = await handle.evaluateHandle((element) => [element as Element]);
  const dispose = (): void => void Promise.allSettled([handle.dispose(), list.dispose()]);
  return list.evaluate(script as (matches: Element[], argument: unknown) => Value, argument).finally(dispose);
}

/** Runs in the page. */
function shownToggles(matches: Element[]): number[] {
  return matches.flatMap((match, index) => {
    if (!match.matches("input:is([type=checkbox], [type=radio]), [role=checkbox], [role=radio], [role=switch]"))
      return [];
    const parts = [match, ...((match as HTMLInputElement).labels ?? [])];
    return parts.some((part) => part.checkVisibility({ visibilityProperty: true })) ? index : [];
  });
}

/** Of several matches, the one that a person would mean: the only visible one, or the only exact one. */
export async function narrow({ locator, exact, isToggle }: Located): Promise<Locator | undefined> {
  for (const reading of isToggle ? [locator, exact] : []) {
    const [only, another] = (await reading?.evaluateAll(shownToggles)) ?? [];
    if (only !== undefined && another === undefined) return reading?.nth(only);
  }
  for (const reading of [locator, exact]) {
    const visible = reading?.filter({ visible: true });
    if ((await visible?.count()) === 1) return visible;
  }
}
