import type { Dom } from "../dom.ts";

type Axis = "x" | "y";

export interface Panes {
  /** The element and all that holds it as it is drawn, through slots and shadow roots, innermost first. */
  lineage(element: Element): Element[];
  /** What to scroll in order to scroll an element: itself, or a frame's document. */
  scroller(element: Element): Element;
  /** How far an element of its own scrolls, in pixels. 0 for one whose overflow is the window's. */
  scrollRange(element: Element, axis?: Axis): number;
  /** The part that scrolls in place of the window, in a page that is built as an app. */
  mainPane(axis?: Axis): Element | undefined;
}

/** Runs in the page. */
export function paneTools(queryAll: Dom["queryAll"]): Panes {
  const root = document.documentElement;

  function lineage(element: Element): Element[] {
    const parent = element.assignedSlot ?? element.parentElement ?? (element.parentNode as ShadowRoot | null)?.host;
    return parent ? [element, ...lineage(parent)] : [element];
  }

  const scroller = (element: Element): Element =>
    (element as HTMLIFrameElement).contentDocument?.scrollingElement ?? element;

  const excess = (box: Element, axis: Axis): number =>
    axis === "y" ? box.scrollHeight - box.clientHeight : box.scrollWidth - box.clientWidth;

  function scrollRange(element: Element, axis: Axis = "y"): number {
    // Without a doctype, the body gives the window's size as its own.
    const borrowed = axis === "y" && element === document.body ? document.body.offsetHeight - element.clientHeight : 0;
    const range = excess(scroller(element), axis) - (document.compatMode === "BackCompat" ? borrowed : 0);
    if (range <= 1 || element === root) return 0;
    if (scroller(element) !== element) return range;
    if (element === document.body && getComputedStyle(root).overflow === "visible") return 0;
    return /auto|scroll/.test(getComputedStyle(element)[axis === "y" ? "overflowY" : "overflowX"]) ? range : 0;
  }

  /** A sidebar is too narrow, and a box in the text too low. */
  function prominence(element: Element, axis: Axis): number {
    const range = scrollRange(element, axis);
    if (range === 0 || element.matches("textarea, select")) return 0;
    if (!element.checkVisibility({ visibilityProperty: true, opacityProperty: true })) return 0;
    const { left, top, right, bottom } = element.getBoundingClientRect();
    const width = (Math.min(right, innerWidth) - Math.max(left, 0)) / innerWidth;
    const height = (Math.min(bottom, innerHeight) - Math.max(top, 0)) / innerHeight;
    const isWide = width >= 0.4 || (width >= 0.25 && left < innerWidth / 2 && right > innerWidth / 2);
    const isTall = height >= 0.6 || (height >= 0.3 && Math.abs(innerHeight - bottom) < innerHeight / 20);
    // Of two panes the larger wins, unless it hardly scrolls.
    return isWide && isTall ? width * height * Math.min(range, innerHeight) : 0;
  }

  function mainPane(axis: Axis = "y"): Element | undefined {
    // A margin or a header beside a pane of 100vh lets the window scroll a little too.
    const slack = (axis === "y" ? innerHeight : innerWidth) / 4;
    if (excess(document.scrollingElement ?? root, axis) > slack) return undefined;
    let best = { pane: undefined as Element | undefined, score: 0 };
    for (const pane of queryAll("*")) {
      const score = prominence(pane, axis);
      if (score > best.score) best = { pane, score };
    }
    return best.pane;
  }

  return { lineage, scroller, scrollRange, mainPane };
}
