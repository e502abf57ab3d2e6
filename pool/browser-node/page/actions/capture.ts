import { actionFailed } from "../../support/failures.ts";
import { printPdf } from "../outputs/pdf.ts";
import { takeScreenshot } from "../outputs/screenshot.ts";
import { firstElement } from "./element.ts";
import type { Handlers } from "./step.ts";
import { hasTarget, locateTarget } from "./targets.ts";

export const CAPTURE = {
  async screenshot(action, step) {
    const { page } = step.tab;
    if (action.selector !== undefined || !hasTarget(action)) return takeScreenshot(page, action, step);
    const located = locateTarget(page, action);
    const element = await firstElement(step, located);
    if (await element.isVisible()) return takeScreenshot(page, action, step, element);
    throw actionFailed("hidden", `The element found by ${located.name} is hidden.`, located.target);
  },

  pdf: (action, step) => printPdf(step.tab.page, action, step),
} satisfies Partial<Handlers>;
