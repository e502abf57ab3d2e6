import type { Locator } from "playwright-core";
import { FailureError } from "../../../../protocol/errors.ts";
import { actionFailed } from "../../support/failures.ts";
import { evaluateMatches, type Located } from "./targets.ts";

// All of this runs only after a failure. Playwright's messages can quote typed text, so none of them is passed on.

interface Inspection {
  count: number;
  /** The first few matches. */
  elements: string[];
  /** What is drawn over the first. */
  cover?: string;
}

/** Runs in the page. It leaves out values and editable text, which may be what was typed. */
function inspect(matches: Element[]): Inspection {
  const describe = (element: Element): string => {
    const attributes = ["id", "name", "type", "role", "aria-label", "class"].flatMap((name) => {
      const value = element.getAttribute(name);
      return value ? ` ${name}="${value.slice(0, 40)}"` : [];
    });
    const editable = "textarea, [contenteditable]";
    const isPrivate = element.closest(editable) || element.querySelector(editable);
    const text = isPrivate ? "" : element.textContent.replace(/\s+/g, " ").trim().slice(0, 40);
    return `<${element.localName}${attributes.slice(0, 3).join("")}>${text}`;
  };
  const [first] = matches;
  const box = first?.getBoundingClientRect();
  const root = first?.getRootNode() as Document | undefined;
  const top = box && root?.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2);
  const cover = top && !first?.contains(top) ? describe(top) : undefined;
  return { count: matches.length, elements: matches.slice(0, 5).map(describe), cover };
}

/** Playwright's words for what is wrong with an element, with the reason and our own. */
const PROBLEMS: [pattern: RegExp, reason: string, text: string][] = [
  [/intercepts pointer events/, "covered", "is covered"],
  [/element is not visible/i, "hidden", "is hidden. Open what holds it, or aim at a visible element"],
  [/option being selected is not enabled/, "disabled", "has that option, but it is disabled"],
  [/element is not enabled/, "disabled", "is disabled"],
  [/element is not editable/, "read_only", "is read-only"],
  [/element is not stable/, "moving", "keeps moving"],
  [/outside of the viewport/, "out_of_view", "cannot be scrolled into view"],
  [/did not find some options/, "no_such_option", "has no option with that value or label"],
  [/not an <input>|cannot be filled/, "wrong_element", "does not take text"],
  [/not a <select>/, "wrong_element", "is not a <select>. Click it, then click the option"],
  [/Not a checkbox or radio/, "wrong_element", "is not a checkbox or a radio button"],
  [/Cannot uncheck radio/, "wrong_element", "is a radio button: check another one instead"],
  [/not an HTMLInputElement|Non-multiple file input/, "wrong_element", "does not take these files"],
  [/did not change its state/, "unchanged", "kept its state when it was clicked"],
  [/Malformed value|Cannot type text into/, "invalid_value", "does not take a value of that form"],
];

export function staleRef({ target }: Located): FailureError {
  const message = `The ref ${target.ref} is not on the page any more. Take a new snapshot and use a ref from it.`;
  return new FailureError("stale_ref", message, { ...target });
}

/** Why an element could not be used, going by the page and by Playwright's log. Undefined if neither tells. */
export async function diagnose(
  located: Located,
  locator: Locator,
  log: readonly string[],
): Promise<FailureError | undefined> {
  const { name, target } = located;
  if (log.some((line) => /Invalid frame in aria-ref/.test(line))) return staleRef(located);
  if (
    log.some((line) => /while parsing (css )?selector|not a valid (selector|XPath)|not a legal expression/.test(line))
  ) {
    return actionFailed("invalid_selector", `Could not read ${name}: it is not valid CSS or XPath.`, target);
  }
  const { count, elements, cover } = await evaluateMatches(locator, inspect, null, target);
  if (count === 0) {
    if (target.ref) return staleRef(located);
    const advice = "Take a snapshot to see the page; an element inside a frame needs its ref.";
    return actionFailed("missing", `No element matches ${name}. ${advice}`, target);
  }
  if (count > 1) {
    const message = `${count} elements match ${name}: ${elements.join(", ")}. Use a ref or a narrower selector.`;
    return actionFailed("ambiguous", message, { ...target, count, candidates: elements });
  }
  const [element] = elements;
  const problemIn = (line: string): (typeof PROBLEMS)[number] | undefined =>
    PROBLEMS.find(([pattern]) => pattern.test(line));
  const [, reason, text] = log.map(problemIn).findLast(Boolean) ?? [];
  if (!reason) return undefined;
  const coveredBy = reason === "covered" ? (cover ?? "another element") : undefined;
  const problem = coveredBy ? `${text} by ${coveredBy}. Close or dismiss that first` : text;
  return actionFailed(reason, `The element ${element}, found by ${name}, ${problem}.`, {
    ...target,
    element,
    coveredBy,
  });
}
