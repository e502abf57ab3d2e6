import type { Tools } from "./tools.ts";

export interface Unfolding {
  /** The element's own scrolling content is wanted too. */
  whole?: boolean;
  /** Paper has another width, so heights are left to the content and not measured. */
  forPaper?: boolean;
}

/**
 * Runs in the page. Makes the panes that hide a part of the page, or of the element, as tall as their content, until
 * `restoreLayout`. A taller window would do the same, but it would stretch all that is sized in `vh`.
 */
export function unfoldPanes(tools: Tools, { whole, forPaper }: Unfolding, element?: Element): void {
  const { lineage, scroller, scrollRange, restyle } = tools;
  const root = document.documentElement;
  const heightOf = (box: Element): number => Number.parseFloat(getComputedStyle(box).height) || 0;

  /** What is fixed keeps to the first screenful, or repeats on each sheet. */
  function unfix(box: Element): void {
    if (getComputedStyle(box).position !== "fixed") return;
    const before = box.getBoundingClientRect();
    const undo = restyle(box, { position: "absolute" });
    const after = box.getBoundingClientRect();
    if (Math.abs(after.left - before.left) + Math.abs(after.width - before.width) > 1) undo();
  }

  function growHolders(pane: Element, holders: Element[]): void {
    const range = scrollRange(pane);
    const heights = holders.map(heightOf);
    for (const [index, box] of holders.entries()) restyle(box, { "min-height": `${(heights[index] ?? 0) + range}px` });
    if (scrollRange(pane) < range / 2 || scroller(pane) !== pane) return;
    // Content that is sized in percent grew with the pane. Padding gives it room without that.
    const style = getComputedStyle(pane);
    const side = style.flexDirection === "column-reverse" ? "padding-top" : "padding-bottom";
    const height = `${(heights[0] ?? 0) + (style.boxSizing === "border-box" ? range : 0)}px`;
    const padding = `${Number.parseFloat(style.getPropertyValue(side)) + range}px`;
    restyle(pane, { "min-height": height, "max-height": height, [side]: padding });
  }

  function freeHolders(holders: Element[]): void {
    // A sidebar that scrolls would grow too, and add sheets of its own.
    for (const box of holders.flatMap((holder) => [...(holder.parentNode?.children ?? [])])) {
      if (!holders.includes(box) && scrollRange(box) > 0) restyle(box, { "max-height": `${heightOf(box)}px` });
    }
    const heights = holders.map((box) => heightOf(box) + (scroller(box) === box ? 0 : scrollRange(box)));
    for (const [index, box] of holders.entries()) {
      const { flexDirection } = getComputedStyle(holders[index + 1] ?? root);
      const { position, display } = getComputedStyle(box);
      restyle(box, {
        ...{ height: "auto", "max-height": "none", "overflow-x": "visible", "overflow-y": "visible", contain: "none" },
        ...(scroller(box) !== box && { height: `${heights[index]}px` }),
        ...(flexDirection.startsWith("column") && { "flex-basis": "auto", "flex-shrink": "0" }),
        ...(display === "grid" && { "grid-template-rows": "none" }),
        ...(position === "absolute" && { top: getComputedStyle(box).top, bottom: "auto" }),
      });
    }
  }

  function unfold(pane: Element): void {
    const holders = lineage(pane);
    const page = document.scrollingElement ?? root;
    for (const box of new Set([page, ...holders.map(scroller)])) {
      const { scrollTop: top, scrollLeft: left } = box;
      tools.onRestore(() => box.scrollTo({ top, left, behavior: "instant" }));
      box.scrollTo({ top: 0, behavior: "instant" });
    }
    // From here on, what is placed against the window is placed against the whole page.
    if (!forPaper)
      restyle(root, {
        position: "relative",
        "min-height": `${Math.max(heightOf(root), innerHeight)}px`,
        "scrollbar-width": "none",
      });
    for (const box of holders) {
      for (const neighbour of forPaper ? [box] : (box.parentNode?.children ?? [])) unfix(neighbour);
    }
    if (forPaper) freeHolders(holders);
    else growHolders(pane, holders);
  }

  const main = tools.mainPane();
  if (main && (!element || lineage(main).includes(element))) unfold(main);
  if (!element) return;
  if (whole && scrollRange(element) > 0) unfold(element);
  for (const box of lineage(element).slice(1)) {
    if (scrollRange(box) > 0 && box.clientHeight < element.getBoundingClientRect().height) unfold(box);
  }
}
