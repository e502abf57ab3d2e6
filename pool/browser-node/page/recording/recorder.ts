import type { BrowserContext, Page } from "playwright-core";
import type { OutputValues } from "../../../../protocol/outputs.ts";
import type { ConsoleBudget } from "../../browsers/bounds/console-budget.ts";
import { MIB } from "../../browsers/bounds/job-limits.ts";
import { meterOf } from "../../browsers/bounds/job-meter.ts";
import {
  listenToContext,
  mainFrameKey,
  type SeenResponse,
} from "../../browsers/playwright-internals/context-events.ts";
import { isGone } from "../../browsers/playwright-internals/impl.ts";
import type { TaskRun } from "../task-run.ts";
import { ConsoleLog, MESSAGE_CHARS } from "./console-log.ts";
import { NetworkLog } from "./network-log.ts";

export interface Arrival {
  url: string;
  statusCode: number;
}

export interface Arrivals {
  /** The latest answer to a navigation, which may be a redirect. */
  latest: Arrival;
  /** The latest that was none. */
  shown?: Arrival;
}

/** Notes what a task's pages log and request. It listens to what the browser says anyway, and asks it nothing. */
export class Recorder {
  readonly console = new ConsoleLog();
  readonly network: NetworkLog;
  readonly #run: TaskRun;
  readonly #arrivals = new WeakMap<object, Arrivals>();
  #budget: ConsoleBudget | undefined;
  #lastArrivals: Arrivals | undefined;

  constructor(run: TaskRun) {
    this.#run = run;
    this.network = new NetworkLog(run.task, run.route);
  }

  listenTo(context: BrowserContext): void {
    this.#budget = meterOf(context)?.console;
    listenToContext(context, {
      onConsole: (message) => this.console.addMessage(message),
      onUncaught: (error) => this.console.addUncaught(error),
      onRequest: (request) => this.network.started(request),
      onResponse: (response) => this.#onResponse(response),
      onRequestEnd: (request) => this.network.ended(request),
    });
  }

  /** For a tab that is gone, those of whichever tab had an answer last. */
  arrivalsOf(page: Page): Arrivals | undefined {
    return isGone(page) ? this.#lastArrivals : this.#arrivals.get(mainFrameKey(page));
  }

  /** The outputs `console` and `network`, if the task has them. It warns of what they leave out. */
  outputs(): Partial<Pick<OutputValues, "console" | "network">> {
    const { task, warnings } = this.#run;
    const warn = (message: string): unknown => warnings.push({ code: "truncated", message });
    const values: ReturnType<Recorder["outputs"]> = {};
    if (task.outputs.includes("console")) {
      const { dropped, shortened } = this.console;
      values.console = this.console.entries();
      if (this.#budget?.isCut)
        warn(`The page logged over ${this.#budget.limitBytes / MIB} MiB, and the output console ends there.`);
      if (dropped > 0) warn(`The output console has the first and the last messages, and leaves out ${dropped} more.`);
      if (shortened > 0) warn(`In the output console, messages are cut at ${MESSAGE_CHARS} characters.`);
    }
    if (task.outputs.includes("network")) {
      const { dropped } = this.network;
      values.network = this.network.entries();
      if (dropped > 0) warn(`The output network has the first and the last requests, and leaves out ${dropped} more.`);
    }
    return values;
  }

  #onResponse(response: SeenResponse): void {
    this.network.answered(response);
    const request = response.request();
    const frame = request.frame();
    if (!request.isNavigationRequest() || !frame || frame.parentFrame() || !request.url().startsWith("http")) return;
    const latest = { url: request.url(), statusCode: response.status() };
    const isRedirect = [301, 302, 303, 307, 308].includes(latest.statusCode);
    this.#lastArrivals = { latest, shown: isRedirect ? this.#arrivals.get(frame)?.shown : latest };
    this.#arrivals.set(frame, this.#lastArrivals);
    if (!isRedirect) this.#run.onLoaded?.();
  }
}
