export interface Restyling {
  /** Overrides styles until `restore`, or until the function that it gives is called. */
  restyle(element: Element, styles: Record<string, string>): () => void;
  onRestore(undo: () => void): void;
  restore(): void;
}

/** Runs in the page. What there is to undo lasts between calls, where the site's scripts cannot see it. */
export function restyleTools(): Restyling {
  const world = globalThis as { foxgateUndo?: (() => void)[]; foxgateStill?: (() => void)[] };
  world.foxgateUndo ??= [];
  world.foxgateStill ??= [];
  const { foxgateUndo: undoSteps, foxgateStill: transitions } = world;

  function override(element: Element, styles: Record<string, string>): () => void {
    const { style } = element as HTMLElement;
    const [attribute, text] = [element.getAttribute("style"), style.cssText];
    const before = Object.keys(styles).map((name) => ({
      name,
      value: style.getPropertyValue(name),
      priority: style.getPropertyPriority(name),
    }));
    const declarations = (): string => style.cssText.split(/;\s*/).sort().join();
    const declared = declarations();
    for (const [name, value] of Object.entries(styles)) style.setProperty(name, value, "important");
    return () => {
      for (const { name, value, priority } of before) style.setProperty(name, value, priority);
      // Unless the page has changed the attribute meanwhile, it gets its exact text back.
      if (declarations() !== declared) return;
      if (attribute !== null) element.setAttribute("style", attribute);
      else if (element.hasAttribute("style")) element.removeAttribute("style");
      // A content security policy may refuse the attribute.
      if (style.cssText !== text) style.cssText = text;
    };
  }

  return {
    restyle(element, styles) {
      if (getComputedStyle(element).transitionDuration !== "0s") {
        transitions.push(override(element, { "transition-duration": "0s", "transition-delay": "0s" }));
      }
      const undo = override(element, styles);
      undoSteps.push(undo);
      return () => undoSteps.splice(undoSteps.indexOf(undo), 1)[0]?.();
    },
    onRestore: (undo) => void undoSteps.push(undo),
    restore() {
      for (const undo of undoSteps.splice(0).reverse()) undo();
      // The old styles must apply before transitions do again, or the way back would be animated.
      if (transitions.length > 0) document.documentElement.getBoundingClientRect();
      for (const undo of transitions.splice(0).reverse()) undo();
    },
  };
}
