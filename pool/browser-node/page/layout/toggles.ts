export interface Toggles {
  /** What a site draws in place of a checkbox or radio button: its labels, then a small picture beside it. */
  standIns(element: Element): Element[];
  isShown(element: Element): boolean;
  hasArea(element: Element): boolean;
}

/** Runs in the page. */
export function toggleTools(): Toggles {
  const LARGEST_DRAWING = 100;
  const isShown = (element: Element): boolean => element.checkVisibility({ visibilityProperty: true });

  function hasArea(element: Element): boolean {
    const { width, height } = element.getBoundingClientRect();
    return width > 1 && height > 1;
  }

  function isDrawing(element: Element | null): element is Element {
    if (!element?.matches("span, div, i, ins, svg, img") || element.textContent.trim().length > 1) return false;
    const { width, height } = element.getBoundingClientRect();
    return hasArea(element) && Math.max(width, height) <= LARGEST_DRAWING && !element.querySelector("input, a, button");
  }

  function standIns(element: Element): Element[] {
    if (!element.matches("input:is([type=checkbox], [type=radio])")) return [];
    const drawings = [element.nextElementSibling, element.previousElementSibling].filter(isDrawing);
    return [...((element as HTMLInputElement).labels ?? []), ...drawings.slice(0, 1)];
  }

  return { standIns, isShown, hasArea };
}
