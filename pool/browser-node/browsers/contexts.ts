import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "pino";
import type { Browser, BrowserContext, BrowserContextOptions, Page } from "playwright-core";
import { FailureError } from "../../../protocol/errors.ts";
import type { EngineOffer } from "../../../protocol/node-messages.ts";
import type { Egress } from "../network/egress/egress.ts";
import { DeadlineError, ignore, unlessAborted, withDeadline, within } from "../support/waiting.ts";
import type { BrowserMeter } from "./bounds/browser-meter.ts";
import type { JobMeter } from "./bounds/job-meter.ts";
import type { Watchdog } from "./bounds/watchdog.ts";
import type { BrowserSet } from "./browser-set.ts";
import type { ContextPlan, Engine } from "./engines/types.ts";
import type { PoolLimits } from "./limits.ts";
import type { ManagedBrowser } from "./managed-browser.ts";
import type { ContextLease, ContextRequest } from "./types.ts";

const LIMITS_CHECK_MS = 4000;

export interface ContextHost {
  watchdog: Watchdog;
  browsers: BrowserSet;
  limits: PoolLimits;
  engines: readonly Engine[];
  slots: number;
  logger: Logger;
  openEgress(): Promise<Egress>;
  onLimit(failure: FailureError): void;
}

export interface OpenContext extends ContextLease {
  /** From now on it is a job's, and is held to the limits. `onNoisy` tells of a console that is too loud. */
  begin(onNoisy: () => void): void;
  release(closeDelayMs?: number): Promise<void>;
}

type ContextSettings = Omit<ContextRequest, "engine">;

async function createPage(browser: Browser, { options, initScript }: ContextPlan): Promise<Page> {
  const context = await browser.newContext(options);
  try {
    if (initScript) await context.addInitScript(initScript);
    return await context.newPage();
  } catch (error) {
    context.close().catch(ignore);
    throw error;
  }
}

/** Names the setting that the browser refused, without Playwright's text, which can quote cookies. */
function creationFailure(error: unknown): FailureError {
  if (error instanceof FailureError) return error;
  const setting = /timezone|locale|geolocation|cookie|storage ?state/i.exec(String(error))?.[0].toLowerCase();
  if (setting) return new FailureError("navigation_failed", `The browser refused the ${setting} setting.`);
  const failure = new FailureError("browser_crashed", "The browser could not open a page.");
  if (error instanceof DeadlineError) failure.cause = error;
  return failure;
}

/** A context that will not close may still be running scripts, and only a kill stops those. */
async function closeContext(
  owner: ManagedBrowser,
  context: BrowserContext,
  { browsers, limits }: ContextHost,
): Promise<void> {
  try {
    await withDeadline(unlessAborted(context.close(), owner.ended), limits.closeTimeoutMs, "Closing a context");
  } catch (error) {
    if (!(error instanceof DeadlineError)) return;
    browsers.retire(owner, "stuck context");
    for (let waitedMs = 0; owner.users > 1 && waitedMs < limits.stuckGraceMs; waitedMs += 100) await sleep(100);
    owner.fail("The browser was killed because one of its pages would not close.");
  }
}

/** A new context with its page and its own egress. Rejects with a FailureError if the browser is at fault. */
export async function openContext(
  owner: ManagedBrowser,
  settings: ContextSettings,
  host: ContextHost,
): Promise<OpenContext> {
  const running = await owner.running;
  const { options, initScript } = owner.engine.planContext(settings, running.browser.version());
  const retire = (): void => host.browsers.retire(owner, "memory");
  const egress = await host.openEgress();
  const contextOptions = {
    ...options,
    proxy: { server: egress.server, bypass: owner.engine.proxyBypass },
    acceptDownloads: true,
    ignoreHTTPSErrors: settings.ignoreTlsErrors,
  };
  const storageState = settings.storageState as BrowserContextOptions["storageState"];
  const plan = { options: { ...contextOptions, storageState }, initScript };
  const lost = new AbortController();
  const onLimit = (failure: FailureError): void => {
    lost.abort(failure);
    host.onLimit(failure);
    void opened.release();
  };
  let page: Page;
  let meter: BrowserMeter;
  let job: JobMeter;
  try {
    meter = host.watchdog.meterFor({ browser: running.browser, retire });
    page = await owner.queuePage(() => {
      const creating = unlessAborted(createPage(running.browser, plan), owner.ended);
      return withDeadline(creating, host.limits.pageTimeoutMs, "Opening a page");
    });
    owner.ended.throwIfAborted();
    job = meter.add({ page, mainWorldPrefix: running.mainWorldPrefix, onLimit });
  } catch (error) {
    // The half-made context goes with the browser.
    if (error instanceof DeadlineError) host.browsers.retire(owner, "stuck page");
    await egress.close().catch(ignore);
    owner.noticeDeath();
    throw creationFailure(owner.ended.reason ?? error);
  }

  const context = page.context();
  const onEnded = (): void => lost.abort(owner.ended.reason);
  owner.ended.addEventListener("abort", onEnded);
  page.on("crash", () => {
    if (context.pages().length <= 1) lost.abort(new FailureError("browser_crashed", "The page crashed."));
  });

  const engine: EngineOffer = { ...owner.engine.offer, version: running.browser.version() };
  let released: Promise<void> | undefined;
  const release = async (closeDelayMs: number): Promise<void> => {
    meter.leave(job);
    const cutOff = egress.close().catch(ignore);
    if (closeDelayMs > 0) await sleep(closeDelayMs);
    await Promise.all([cutOff, closeContext(owner, context, host)]);
    owner.ended.removeEventListener("abort", onEnded);
    await meter.remove(job);
  };
  const opened: OpenContext = {
    engine,
    context,
    contextOptions,
    page,
    egress,
    lost: lost.signal,
    throwIfLost(): void {
      owner.noticeDeath();
      lost.signal.throwIfAborted();
    },
    async checkLimits(): Promise<void> {
      const inquiry = lost.signal.aborted ? undefined : meter.check([job]);
      if (inquiry) await within(unlessAborted(inquiry, lost.signal), LIMITS_CHECK_MS).catch(ignore);
    },
    mainWorldPrefix: running.mainWorldPrefix,
    begin(onNoisy): void {
      job.console.onNoisy = onNoisy;
      meter.begin(job);
    },
    release: (closeDelayMs = 0) => (released ??= release(closeDelayMs)),
  };
  return opened;
}
