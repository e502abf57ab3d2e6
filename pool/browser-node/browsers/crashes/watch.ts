import type { Browser, BrowserContext, Page } from "playwright-core";
import type { FailureError } from "../../../../protocol/errors.ts";
import { hasCrashed } from "../playwright-internals/crashes.ts";

/** Notices the deaths among a browser's processes that Playwright does not report. */
export interface CrashWatch {
  /** The name of a process that every context depends on, if one has died. It is cheap, and never out of date. */
  deadProcess(): string | undefined;
  /** Grows when the process that draws for all contexts dies. The browser starts another. */
  drawingFailures(): number;
  /** Resolves once every death so far in the context has been told, to false if the browser is shutting down. */
  catchUp(context: BrowserContext): Promise<boolean>;
}

const watches = new WeakMap<Browser, CrashWatch>();

export const setCrashWatch = (browser: Browser, watch: CrashWatch): void => void watches.set(browser, watch);

export const crashWatchOf = (page: Page): CrashWatch | undefined => watches.get(page.context().browser() as Browser);

/**
 * Ends as the work does, unless the page has crashed or its browser is going. A dying process gives misleading errors,
 * and reads that leave a frame out, a moment before its death is told.
 */
export async function unlessCrashed<Value>(
  page: Page,
  work: Promise<Value>,
  failure: (what: "page" | "browser") => FailureError,
): Promise<Value> {
  const crash = Promise.withResolvers<false>();
  const onCrash = (): void => crash.resolve(false);
  page.once("crash", onCrash);
  if (hasCrashed(page)) onCrash();
  const hasEnded = await Promise.race([crash.promise, Promise.allSettled([work])]);
  page.off("crash", onCrash);
  const isRunning = (await crashWatchOf(page)?.catchUp(page.context())) ?? true;
  if (!isRunning) throw failure("browser");
  if (!hasEnded || hasCrashed(page)) throw failure("page");
  return work;
}
