import type { Logger } from "pino";
import type { FailureError } from "../../../../protocol/errors.ts";
import { ignore } from "../../support/waiting.ts";
import type { BrowserMeter, MeteredBrowser } from "./browser-meter.ts";
import { ChromiumMeter } from "./chromium-meter.ts";
import { GeckoMeter } from "./gecko-meter.ts";
import { type JobLimits, MIB, nodeRanShort } from "./job-limits.ts";
import { isShort, type Machine } from "./machine.ts";
import { canMeasureProcesses } from "./process-table.ts";
import { SpinningThreads } from "./spinning-threads.ts";

const CHECK_MS = 250;
/** Ending a job that holds less would not help a node that is short. */
const WORTH_ENDING = { memory: 256 * MIB, disk: 64 * MIB };
/** For what an ended job held to come back. */
const RECOVERY_MS = 2000;

interface Holder {
  bytes: number;
  end(failure: FailureError): void;
}

/** Checks every running job against its limits, and ends the largest when the node as a whole runs short. */
export class Watchdog {
  readonly #limits: JobLimits;
  readonly #machine: Machine;
  readonly #logger: Logger;
  readonly #meters = new Map<MeteredBrowser["browser"], BrowserMeter>();
  readonly #spinning = new SpinningThreads();
  readonly #timer = setInterval(() => this.#check(), CHECK_MS).unref();
  #recoversAt = 0;

  constructor(limits: JobLimits, machine: Machine, logger: Logger) {
    this.#limits = limits;
    this.#machine = machine;
    this.#logger = logger;
    if (!canMeasureProcesses)
      logger.warn("This system has no /proc, so the memory of a job is not limited, nor is Chromium's site storage.");
  }

  /** Before the browser's first context is made. */
  meterFor({ browser, retire }: Omit<MeteredBrowser, "limits">): BrowserMeter {
    const known = this.#meters.get(browser);
    if (known) return known;
    const Meter = browser.browserType().name() === "chromium" ? ChromiumMeter : GeckoMeter;
    const meter = new Meter({ browser, retire, limits: this.#limits });
    this.#meters.set(browser, meter);
    browser.once("disconnected", () => this.#meters.delete(browser));
    return meter;
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  #check(): void {
    try {
      const busy = [...this.#meters.values()].filter(({ jobs }) => jobs.length > 0);
      for (const meter of busy) meter.check()?.catch(ignore);
      this.#defendNode(busy);
      this.#spinning.check(busy);
    } catch (err) {
      this.#logger.warn({ err }, "could not check the jobs' limits");
    }
  }

  #defendNode(meters: BrowserMeter[]): void {
    if (performance.now() < this.#recoversAt) return;
    const jobs = meters.flatMap((meter) => meter.jobs);
    const holders: Record<"memory" | "disk", Holder[]> = {
      memory: [
        ...jobs.map((job): Holder => ({ bytes: job.memoryBytes, end: (failure) => job.end(failure) })),
        ...meters.map((meter): Holder => ({ bytes: meter.unexplainedBytes, end: (why) => meter.endSuspect(why) })),
      ],
      disk: jobs.map((job) => ({ bytes: job.diskBytes, end: (failure) => job.end(failure) })),
    };
    for (const resource of ["memory", "disk"] as const) {
      const [largest] = holders[resource].sort((a, b) => b.bytes - a.bytes);
      if (!largest || largest.bytes < WORTH_ENDING[resource] || !isShort(this.#machine[resource]())) continue;
      this.#logger.warn({ resource, bytes: largest.bytes }, "the node is short, and ends its largest job");
      this.#recoversAt = performance.now() + RECOVERY_MS;
      largest.end(nodeRanShort(resource, this.#limits));
    }
  }
}
