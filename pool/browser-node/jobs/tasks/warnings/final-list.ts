import type { Warning } from "../../../../../protocol/warnings.ts";
import { clip } from "../../../support/page-text.ts";

const PER_CODE = 10;
const MESSAGE_CHARS = 2000;
/** Each says why there is no content, which `empty_content` would only repeat. */
const EXPLAINS_EMPTINESS: Warning["code"][] = ["unreadable_content", "no_text_layer"];

/** The warnings of a result: each once, and only so many of a code, so that a flood of one hides no other. */
export function finalWarnings(found: Warning[]): Warning[] {
  const isExplained = found.some(({ code }) => EXPLAINS_EMPTINESS.includes(code));
  return [...Map.groupBy(found, ({ code }) => code)].flatMap(([code, warnings]) => {
    const most = code === "empty_content" ? Number(!isExplained) : PER_CODE;
    const messages = new Set(warnings.map(({ message }) => clip(message, MESSAGE_CHARS)));
    return [...messages].slice(0, most).map((message) => ({ code, message }));
  });
}
