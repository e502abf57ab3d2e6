import type { Page } from "playwright-core";
import { evaluateIsolated } from "../browsers/playwright-internals/isolated-world.ts";
import { NOTICE_CHARS, saysNothing } from "../content/blank.ts";

interface Sight {
  text: string;
  /** An image, a frame, a field, or more elements than are worth a look. */
  hasMedia: boolean;
  /** A background or a border, which may be the content or only the frame around it. */
  hasPaint: boolean;
}

/** Runs in the page. It stops at the first sign of content, so it costs an ordinary page next to nothing. */
function glance(enoughChars: number): Sight {
  const sight = { text: "", hasMedia: false, hasPaint: false };
  const waiting: Node[] = document.documentElement ? [document.documentElement] : [];
  for (let seen = 0; !sight.hasMedia && sight.text.length <= enoughChars; seen++) {
    const node = waiting.pop();
    if (!node) break;
    if (node instanceof Text) sight.text += node.data.trim() && `${node.data.trim().slice(0, enoughChars + 1)} `;
    if (!(node instanceof Element) || node.localName === "noscript") continue;
    const style = getComputedStyle(node);
    if (style.display === "none" || style.opacity === "0") continue;
    const { width, height } = node.getBoundingClientRect();
    const isVisible = style.visibility === "visible";
    if (isVisible && width * height > 1) {
      sight.hasMedia = /^(img|svg|canvas|video|audio|i?frame|embed|object|input|textarea|select)$/.test(node.localName);
      const isClear =
        style.backgroundImage === "none" && /^rgba\(.*, 0\)$|^rgb\(255, 255, 255\)$/.test(style.backgroundColor);
      // A custom element may keep its content in a closed shadow root.
      sight.hasPaint ||= !isClear || style.borderStyle !== "none" || node.localName.includes("-");
      sight.hasPaint ||= ["::before", "::after"].some((part) => getComputedStyle(node, part).content !== "none");
    }
    sight.hasMedia ||= seen > 2000;
    for (const parent of [node, node.shadowRoot]) {
      for (let child = parent?.lastChild; child; child = child.previousSibling) {
        if (isVisible || child instanceof Element) waiting.push(child);
      }
    }
  }
  return sight;
}

/** Whether a visitor would see nothing. On a page that `isTroubled`, colours and borders alone count as nothing. */
export async function isBlankPage(page: Page, isTroubled: boolean): Promise<boolean> {
  const { text, hasMedia, hasPaint } = await evaluateIsolated<Sight>(page.mainFrame(), `(${glance})(${NOTICE_CHARS})`);
  return !hasMedia && saysNothing(text) && (isTroubled || !hasPaint || text !== "");
}
