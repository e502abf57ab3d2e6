// biome-ignore-all lint/performance/useDomNodeTextContent: only the text that is rendered is wanted
// These functions are sent to the page as text, so each may use only its arguments and the DOM.

/** Every element that matches a CSS selector, in open shadow roots too. */
function queryAll(selector: string, within: Document | Element = document): Element[] {
  const found: Element[] = [];
  const search = (root: Document | Element | ShadowRoot): void => {
    for (const element of root.querySelectorAll(selector)) found.push(element);
    const walker = document.createTreeWalker(root, NodeFilter.SHOW_ELEMENT);
    for (let node: Node | null = root; node; node = walker.nextNode()) {
      const { shadowRoot } = node as Element;
      if (shadowRoot) search(shadowRoot);
    }
  };
  search(within);
  return found;
}

/** Like `innerText`, which leaves out what is in shadow roots. */
function visibleText(top: Element): string {
  // The elements for which `innerText` would be wrong: hosts, slots and all that holds one.
  const composed = new Set<Node>();
  const mark = (root: Element | ShadowRoot): void => {
    const walker = document.createTreeWalker(root, NodeFilter.SHOW_ELEMENT);
    for (let node: Node | null = root; node; node = walker.nextNode()) {
      const { shadowRoot, localName } = node as Element;
      if (!shadowRoot && localName !== "slot") continue;
      for (let up: Node | null = node; up && !composed.has(up); up = up.parentNode) composed.add(up);
      if (shadowRoot) mark(shadowRoot);
    }
  };
  const edge = "\0";
  const read = (node: Node, parentStyle?: CSSStyleDeclaration): string => {
    if (node.nodeType === Node.TEXT_NODE) {
      const text = parentStyle?.visibility === "visible" ? (node.nodeValue ?? "") : "";
      return parentStyle?.whiteSpace.startsWith("pre") ? text : text.replace(/\s+/g, " ");
    }
    if (node.nodeType !== Node.ELEMENT_NODE) return "";
    const element = node as HTMLSlotElement;
    const style = getComputedStyle(element);
    if (style.display === "none" || element.localName === "noscript") return "";
    if (element.localName === "br") return "\n";
    const slotted = element.localName === "slot" ? (element.assignedNodes?.() ?? []) : [];
    const children = slotted.length > 0 ? slotted : (element.shadowRoot ?? element).childNodes;
    const isPlain = !composed.has(element) && style.display !== "contents" && element.innerText !== undefined;
    const text = isPlain ? element.innerText : [...children].map((child) => read(child, style)).join("");
    return /^(inline|contents|ruby)/.test(style.display) ? text : edge + text + edge;
  };
  mark(top);
  if (composed.size === 0) return (top as HTMLElement).innerText ?? top.textContent;
  const blocks = read(top).split(edge);
  return blocks
    .map((block) => block.trim())
    .filter(Boolean)
    .join("\n");
}

/** A frame that has no size, or that holds the browser's own error page. */
function isBlankFrame(): boolean {
  return (window !== top && innerWidth * innerHeight === 0) || /^about:\w+error/.test(document.documentURI);
}

export const DOM_HELPERS = { queryAll, visibleText, isBlankFrame };
export type Dom = typeof DOM_HELPERS;
