import type { Dom } from "../dom.ts";

export interface Selection {
  include: string[];
  exclude: string[];
}

/**
 * Runs in the page. It gives the base URL, a line break, and a whole document of what is rendered, with shadow roots and
 * slots resolved. `style` holds only what the converter reads, as computed. What the selectors match gets the attribute
 * `data-foxgate-include` or `data-foxgate-exclude`, since hidden elements, which selectors count, are left out.
 */
export function renderedHtml(dom: Dom, selection: Selection, element?: Element): string {
  const root = element ?? document.documentElement;
  if (!root || dom.isBlankFrame()) return "";
  const longestValue = 2000;
  const longestJsonLd = 500_000;
  // Past this many characters, only the attributes that Markdown needs are kept.
  let attributeRoom = 5_000_000;
  const needed = /^(href|alt|class|open|start|type|colspan|rowspan|alttext|data-(mathml|latex|tex|math))$|src|original/;
  const formulas = "math, mjx-container, .katex, .mwe-math-element";
  const matches = Object.entries(selection).map(([name, selectors]: [string, string[]]) => {
    const found = new Set(selectors.flatMap((selector) => dom.queryAll(selector)));
    if (selectors.some((selector) => root.closest(selector))) found.add(root);
    return { mark: ` data-foxgate-${name}`, found };
  });
  const escaped = (text: string): string => text.replace(/[&<"]/g, (mark) => `&#${mark.charCodeAt(0)};`);

  const attributesOf = (node: Element): string => {
    let text = node instanceof HTMLInputElement && node.checked ? " checked" : "";
    // In a form, `attributes` may be the field of that name.
    for (const name of node.getAttributeNames()) {
      if (/^(on|data-foxgate-|(style|checked|hidden|d)$)|["'<=]/.test(name)) continue;
      const written = node.getAttribute(name) ?? "";
      const value = written.startsWith("data:") ? written.slice(0, longestValue) : written;
      attributeRoom -= value.length + name.length;
      if ((value.length <= longestValue && attributeRoom > 0) || needed.test(name))
        text += ` ${name}="${escaped(value)}"`;
    }
    for (const { mark, found } of matches) if (found.has(node)) text += mark;
    return text;
  };

  /** Margins are costly to compute, so they are read only where they could part two words. */
  const touchesWord = ({ previousSibling: before, nextSibling: after }: Element): boolean =>
    [before, after].some((other) => other instanceof Element) ||
    /[\p{L}\d]/u.test((before?.nodeValue?.at(-1) ?? "") + (after?.nodeValue?.[0] ?? ""));

  let isInCode = false;
  const styleOf = (node: Element, style: CSSStyleDeclaration, parentStyle?: CSSStyleDeclaration): string => {
    const name = node.localName;
    if (/^(div|section|form)$/.test(name) && style.position === "fixed") return ' style="position:fixed"';
    if (/^(div|p|li|[ou]l|h[1-6]|t[dhr]|img|br|section|html|body)$/.test(name)) return "";
    let { display } = style;
    const isInRow = /flex|grid/.test(parentStyle?.display ?? "") && !parentStyle?.flexDirection.startsWith("column");
    // Floats and the like count as blocks, though they lie beside their neighbours as a table's cells do.
    const isBeside = display.startsWith("inline")
      ? !isInCode && touchesWord(node) && Number.parseFloat(style.marginLeft) + Number.parseFloat(style.marginRight) > 2
      : display !== "contents" && (isInRow || style.cssFloat !== "none" || style.position === "absolute");
    if (isBeside) display = "table-cell";
    const rules = [
      display === "inline" ? "" : `display:${display.replace(/flex|grid/, "block")};`,
      name === "code" && style.whiteSpace.startsWith("pre") ? "white-space:pre;" : "",
      name === "span" && /^\s*\d+\s*$/.test(node.firstChild?.nodeValue ?? "") && style.userSelect === "none"
        ? "user-select:none"
        : "",
    ].join("");
    return rules && ` style="${rules}"`;
  };

  /** A formula is kept whole, for its source is in the parts that are not shown. */
  const whole = (node: Node): string => {
    if (node instanceof Text) return escaped(node.data);
    if (!(node instanceof Element) || /^(script|style|defs)$/.test(node.localName)) return "";
    return `<${node.localName}${attributesOf(node)}>${[...node.childNodes].map(whole).join("")}</${node.localName}>`;
  };
  const unparsed = (node: Element, text: string): string =>
    /<\/(no)?script|<!--/i.test(text) ? "" : `<${node.localName}${attributesOf(node)}>${text}</${node.localName}>`;

  const write = (node: Node, parentStyle?: CSSStyleDeclaration): string => {
    if (node instanceof Text) return parentStyle?.visibility === "visible" ? escaped(node.data) : "";
    if (!(node instanceof Element)) return "";
    const name = node.localName;
    if (name === "script")
      return /^math\//.test(node.getAttribute("type") ?? "") ? unparsed(node, node.textContent) : "";
    if (name === "noscript") {
      const isTwin = [node.previousElementSibling, node.nextElementSibling].some((other) =>
        other?.matches("img, picture"),
      );
      return isTwin && node.innerHTML.includes("<img") ? unparsed(node, node.innerHTML) : "";
    }
    if (name === "head") return "";
    if (name === "source" || name === "meta") return `<${name}${attributesOf(node)}>`;
    const style = getComputedStyle(node);
    if (/^(style|template)$/.test(name) || style.display === "none") return "";
    if (name === "svg") return "<svg></svg>";
    if (style.visibility === "visible" && node.matches(formulas)) return whole(node);
    const slotted = node instanceof HTMLSlotElement ? node.assignedNodes() : [];
    let inner = "";
    const wasInCode = isInCode;
    isInCode ||= name === "pre";
    for (const child of slotted.length > 0 ? slotted : (node.shadowRoot ?? node).childNodes)
      inner += write(child, style);
    isInCode = wasInCode;
    if (name === "html") return inner;
    // The parser drops a line break that comes first in a <pre>, and takes </br> for another <br>.
    return `<${name}${attributesOf(node)}${styleOf(node, style, parentStyle)}>${name === "pre" ? "\n" : ""}${inner}${name === "br" ? "" : `</${name}>`}`;
  };

  let head = `<title>${escaped(document.title)}</title>`;
  for (const meta of document.querySelectorAll("head meta")) head += write(meta);
  let jsonLdRoom = longestJsonLd;
  for (const { textContent } of document.querySelectorAll("script[type*='ld+json' i]")) {
    jsonLdRoom -= textContent.length;
    if (jsonLdRoom > 0) head += `<script type="application/ld+json">${textContent.replaceAll("<", "\\u003c")}</script>`;
  }
  const shown = write(root);
  const body = /^t(r|head|body|foot|d|h)$/.test(root.localName) ? `<table>${shown}</table>` : shown;
  return `${document.baseURI}\n<!doctype html><html${attributesOf(document.documentElement)}><head>${head}</head>${body}</html>`;
}
