import { ignore, unlessAborted, withDeadline } from "../support/waiting.ts";
import { evaluateIsolated } from "./playwright-internals/isolated-world.ts";
import type { ContextLease } from "./types.ts";

/** A task that takes the context meanwhile waits no longer than this. */
const WARM_UP_MS = 500;

// It is undone within the same turn of the page's event loop, so nothing can see it.
const LAY_OUT_TEXT = `if (location.href === "about:blank") {
  const sample = document.body.appendChild(document.createElement("div"));
  sample.innerHTML = "<h1>Aa</h1><p>Bb <a href='#'>c</a></p>";
  sample.offsetHeight;
  sample.remove();
}`;

/** Chromium's renderer loads its fonts and default styles at its first layout. This takes that off the task's time. */
export async function warmUpRenderer({ engine, page, lost }: ContextLease): Promise<void> {
  if (engine.name !== "chromium") return;
  const layingOut = unlessAborted(evaluateIsolated(page.mainFrame(), LAY_OUT_TEXT), lost);
  await withDeadline(layingOut, WARM_UP_MS, "Warming up").catch(ignore);
}
