import type { Page } from "playwright-core";
import type { NodeCredentials } from "../../../protocol/node-auth.ts";
import { REPORT_LIMITS } from "../../../protocol/reports.ts";
import type { TaskOutcome } from "../jobs/services.ts";
import type { TabWatch } from "../page/actions/scope.ts";
import { ignore } from "../support/waiting.ts";
import { CrashQueue } from "./crash-queue.ts";
import { buildEvent, buildReport, describeError, type Incident } from "./payloads.ts";
import { createSender, type Sender } from "./sender.ts";
import { type Environment, readReportingSettings } from "./settings.ts";
import { watchStalls } from "./stalls.ts";
import { watchTab } from "./tab-watch.ts";
import { fetchSiteKey, post } from "./transport.ts";

export interface ReportingOptions {
  /** The gateway's. */
  url: string;
  credentials: NodeCredentials;
  dataDir: string;
  env: Environment;
  logger: { debug(fields: object, message: string): void };
}

/** No method throws, and none but `close` waits for the network. */
export interface Reporting {
  taskEnded(task: TaskOutcome): void;
  browserCrashed(engine: string, error?: Error): void;
  /** Gives the same watch for the same page. */
  watchTab(page: Page): TabWatch;
  close(): Promise<void>;
}

const MAX_WAITING_EVENTS = 5000;
const CLOSE_MS = 2000;

const SILENT: Reporting = {
  taskEnded: ignore,
  browserCrashed: ignore,
  watchTab: () => ({ failed: ignore, succeeded: ignore }),
  close: async () => {},
};

export function startReporting({ url, credentials, dataDir, env, logger }: ReportingOptions): Reporting {
  const settings = readReportingSettings(env, url);
  if (!settings.enabled) return SILENT;
  const queue = new CrashQueue(dataDir);
  const tasks: TaskOutcome[] = [];
  const tabs = new WeakMap<Page, TabWatch>();
  const stop = new AbortController();
  let siteKey = settings.siteKey;

  const log = (error: unknown): void => logger.debug({ reason: describeError(error).message }, "reporting is delayed");
  const sender = (deliver: () => Promise<void>): Sender => createSender(deliver, settings.flushMs, log);
  const keyFetcher = sender(async () => {
    siteKey ??= await fetchSiteKey(url, credentials, stop.signal);
  });
  const reportSender = sender(async () => {
    for (let next = queue.waiting[0]; next; next = queue.waiting[0]) {
      await post(settings.reportUrl, next, stop.signal);
      queue.remove(next);
    }
  });
  const eventSender = sender(async () => {
    await keyFetcher.run();
    // Only what was there at the start, or a busy node would send each task by itself.
    for (let left = tasks.length; left > 0; left -= REPORT_LIMITS.eventsPerBatch) {
      const events = tasks.slice(0, REPORT_LIMITS.eventsPerBatch).map((task) => buildEvent(task, siteKey));
      await post(settings.eventsUrl, { events }, stop.signal);
      tasks.splice(0, events.length);
    }
  });

  function report(describe: () => Incident): void {
    try {
      const incident = describe();
      // Customers can cause failures at will, so those may use only half, and a crash still gets through.
      const share = incident.kind === "repeated_failure" ? 0.5 : 1;
      if (queue.madeInLastHour() >= settings.reportsPerHour * share) return;
      setImmediate(() => reportSender.run()).unref();
      queue.add(buildReport(incident, siteKey));
    } catch (error) {
      log(error);
    }
  }

  // A monitor leaves it to the process whether an uncaught error ends it. Unhandled rejections arrive here too.
  const onUncaught = (error: unknown): void => report(() => ({ kind: "crash", ...describeError(error) }));
  process.on("uncaughtExceptionMonitor", onUncaught);
  const stopStallWatch = watchStalls((incident) => report(() => incident));
  const flush = (): void => void Promise.all([reportSender.run(), eventSender.run()]);
  const timer = setInterval(flush, settings.flushMs).unref();
  flush();

  return {
    taskEnded(task) {
      if (tasks.length < MAX_WAITING_EVENTS) tasks.push(task);
    },
    browserCrashed(engine, error) {
      // What follows the first sentence may be the browser's own output.
      const [reason] = error?.message.split(/(?<=\.)\s/, 1) ?? ["The browser crashed."];
      report(() => ({ kind: "crash", message: `${engine}: ${reason}` }));
    },
    watchTab(page) {
      const watch = tabs.get(page) ?? watchTab(page, (incident) => report(() => incident));
      tabs.set(page, watch);
      return watch;
    },
    async close() {
      clearInterval(timer);
      stopStallWatch();
      process.off("uncaughtExceptionMonitor", onUncaught);
      const deadline = setTimeout(() => stop.abort(), CLOSE_MS);
      await Promise.all([reportSender.finish(), eventSender.finish()]);
      clearTimeout(deadline);
      stop.abort();
    },
  };
}
