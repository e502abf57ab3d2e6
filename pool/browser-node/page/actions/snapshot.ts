import { readSnapshot } from "../outputs/snapshot.ts";
import type { Handler } from "./step.ts";

/** About 20,000 tokens. */
const PAGE_CHARACTERS = 80_000;

/** A page ends with a line, so that no ref is cut in two, unless one line fills it. */
function pageOf(text: string, offset: number): { text: string; nextOffset: number | null } {
  const limit = offset + PAGE_CHARACTERS;
  if (limit >= text.length) return { text: text.slice(offset), nextOffset: null };
  const lineEnd = text.lastIndexOf("\n", limit - 1) + 1;
  const splitsCharacter = (text.codePointAt(limit - 1) ?? 0) > 0xffff;
  const end = lineEnd > offset ? lineEnd : limit - Number(splitsCharacter);
  return { text: text.slice(offset, end), nextOffset: end };
}

/** Later pages come from the same snapshot as the first, so that they fit together however the page changes. */
export const snapshot: Handler<"snapshot"> = async ({ offset = 0 }, { tab, remainingMs }) => {
  const text = (offset > 0 && tab.snapshot) || (await readSnapshot(tab.page, remainingMs()));
  tab.snapshot = text.length > PAGE_CHARACTERS ? text : undefined;
  return pageOf(text, offset);
};
