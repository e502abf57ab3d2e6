import { withElement } from "./element.ts";
import type { Handler } from "./step.ts";
import { locateTarget } from "./targets.ts";

export const drag: Handler<"drag"> = async ({ from, to }, step) => {
  const { page } = step.tab;
  const { locator } = locateTarget(page, to);
  await withElement(step, locateTarget(page, from), (source, options) =>
    source.dragTo(locator, { ...options, steps: 10 }),
  );
  return null;
};
