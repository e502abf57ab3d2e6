import type { Locator, Page } from "playwright-core";
import type { MarkdownOptions } from "../../../../protocol/page-options.ts";
import { inThread } from "../../content/thread-pool.ts";
import type { Dom } from "../dom.ts";
import { readAllFrames } from "../in-page.ts";

/** The document's base URL, a line break, and the HTML of what is rendered, with shadow roots and slots resolved. */
function renderedHtml(dom: Dom, _argument: null, element?: Element): string {
  const root = element ?? document.body ?? document.documentElement;
  if (!root || dom.isBlankFrame()) return "";
  const kept =
    /^(href|src|data-src|alt|title|class|id|role|open|start|type|align|colspan|rowspan|aria-label|data-lang(uage)?)$/;
  const escaped = (text: string): string => text.replace(/[&<"]/g, (mark) => `&#${mark.charCodeAt(0)};`);
  const write = (node: Node, isShown: boolean): string => {
    if (node instanceof Text) return isShown ? escaped(node.data) : "";
    if (!(node instanceof Element) || /^(script|style|noscript|template|svg)$/.test(node.localName)) return "";
    const { display, visibility } = getComputedStyle(node);
    if (display === "none") return "";
    const slotted = node instanceof HTMLSlotElement ? node.assignedNodes() : [];
    const children = slotted.length > 0 ? slotted : [...(node.shadowRoot ?? node).childNodes];
    const inner = children.map((child) => write(child, visibility === "visible")).join("");
    // Only the style sheet knows whether such an element is a block.
    const isGeneric = /^(span|slot)$|-/.test(node.localName) && !node.closest("pre, p, a, h1, h2, h3, h4, h5, h6");
    const name = isGeneric && /^(block|flex|grid)$/.test(display) ? "div" : node.localName;
    let attributes = node instanceof HTMLInputElement && node.checked ? " checked" : "";
    // In a form, `attributes` may be the field of that name.
    for (const name of node.getAttributeNames()) {
      if (kept.test(name)) attributes += ` ${name}="${escaped(node.getAttribute(name) ?? "")}"`;
    }
    if (node instanceof HTMLImageElement && !node.getAttribute("src"))
      attributes += ` src="${escaped(node.currentSrc)}"`;
    // The parser drops a line break that comes first in a <pre>, and takes </br> for another <br>.
    return `<${name}${attributes}>${name === "pre" ? "\n" : ""}${inner}${name === "br" ? "" : `</${name}>`}`;
  };
  const html = write(root, true);
  return `${document.baseURI}\n${/^(tr|thead|tbody|tfoot)$/.test(root.localName) ? `<table>${html}</table>` : html}`;
}

/** Of the page and then its visible frames, or of one element. The signal stops the conversion. */
export async function readMarkdown(
  page: Page,
  { mainContent }: MarkdownOptions,
  signal: AbortSignal,
  element?: Locator,
): Promise<string> {
  const documents = (await readAllFrames(page, "markdown", renderedHtml, element)).filter(Boolean).map((text) => {
    const end = text.indexOf("\n");
    return { url: text.slice(0, end), html: text.slice(end + 1) };
  });
  return inThread("markdown", { documents, mainContent }, signal);
}
