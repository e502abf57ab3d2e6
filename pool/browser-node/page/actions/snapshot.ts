import { readSnapshot } from "../outputs/snapshot.ts";
import { firstElement } from "./element.ts";
import type { Handler } from "./step.ts";
import type { Tab } from "./tab.ts";
import { hasTarget, locateTarget } from "./targets.ts";

/** About 20,000 tokens. */
const PAGE_CHARACTERS = 80_000;

/** Each tab's latest snapshot, while it has pages that may still be asked for, and what it was of. */
const latest = new WeakMap<Tab, { text: string; subject: string }>();

/** A page ends with a line, so that no ref is cut in two, unless one line fills it. */
function pageOf(text: string, offset: number, maxChars: number): { text: string; nextOffset: number | null } {
  const limit = offset + maxChars;
  if (limit >= text.length) return { text: text.slice(offset), nextOffset: null };
  const lineEnd = text.lastIndexOf("\n", limit - 1) + 1;
  const splitsCharacter = maxChars > 1 && (text.codePointAt(limit - 1) ?? 0) > 0xffff;
  const end = lineEnd > offset ? lineEnd : limit - Number(splitsCharacter);
  return { text: text.slice(offset, end), nextOffset: end };
}

/** Later pages come from the same snapshot as the first, so that they fit together however the page changes. */
export const snapshot: Handler<"snapshot"> = async (action, step) => {
  const { offset = 0, maxChars = PAGE_CHARACTERS, interactive, selector, ref, label, byText } = action;
  const { tab } = step;
  const subject = JSON.stringify({ interactive: interactive || undefined, selector, ref, label, byText });
  const earlier = latest.get(tab);
  const namesNone = interactive === undefined && !hasTarget(action);
  if (offset > 0 && earlier && (namesNone || earlier.subject === subject))
    return pageOf(earlier.text, offset, maxChars);
  const element = hasTarget(action) ? await firstElement(step, locateTarget(tab.page, action)) : undefined;
  const text = await readSnapshot(tab.page, { element, interactive, timeoutMs: step.remainingMs() });
  if (text.length > maxChars) latest.set(tab, { text, subject });
  else latest.delete(tab);
  return pageOf(text, offset, maxChars);
};
