import type { Page } from "playwright-core";
import { FailureError } from "../../../../protocol/errors.ts";
import { needsDrawing } from "../../../../protocol/tasks.ts";
import { crashWatchOf, unlessCrashed } from "../../browsers/crashes/watch.ts";
import { hasCrashed } from "../../browsers/playwright-internals/crashes.ts";
import type { ContextLease } from "../../browsers/types.ts";
import type { Navigation } from "../../page/navigation.ts";
import type { TaskRun } from "../../page/task-run.ts";
import type { Deadline } from "../../support/deadline.ts";

export const browserGone = ({ stage }: Deadline): FailureError =>
  new FailureError("browser_crashed", `The browser or its tab closed while ${stage}.`);

const crashOf = (what: string, { stage }: Deadline): FailureError =>
  new FailureError("browser_crashed", `The ${what} crashed while ${stage}.`);

/** Makes a task end as `browser_crashed` if any process that it depends on dies, whatever else comes of that. */
export class CrashGuard {
  readonly #lease: ContextLease;
  readonly #run: TaskRun;
  readonly #activePage: () => Page;
  readonly #drawingFailures: number | undefined;

  constructor(lease: ContextLease, run: TaskRun, activePage: () => Page) {
    this.#lease = lease;
    this.#run = run;
    this.#activePage = activePage;
    this.#drawingFailures = this.#countDrawingFailures();
    // The lease itself is lost only with its last tab.
    const onCrash = (page: Page): void => {
      if (page === activePage()) run.deadline.abort(crashOf("page", run.deadline));
    };
    lease.page.once("crash", onCrash);
    lease.context.on("page", (page) => page.once("crash", onCrash));
    if (hasCrashed(lease.page)) onCrash(lease.page);
  }

  /** Throws if the task's outcome, good or bad, may be the work of a crash. */
  async check(): Promise<void> {
    const { deadline } = this.#run;
    const failure = (what: string): FailureError => crashOf(what, deadline);
    await unlessCrashed(this.#activePage(), Promise.resolve(), failure).finally(this.#lease.throwIfLost);
    if (this.#countDrawingFailures() !== this.#drawingFailures) throw failure("browser's graphics process");
  }

  /** Ends the task when the navigation fails. Gives a function that undoes this. */
  follow({ failed }: Navigation): () => void {
    const { deadline } = this.#run;
    const end = async (): Promise<void> => {
      try {
        // A refusal or a challenge is no crash's doing, and must stop the page at once.
        if (failed.reason.code === "navigation_failed") await this.check();
        deadline.abort(failed.reason);
      } catch (crash) {
        deadline.abort(crash);
      }
    };
    if (failed.aborted) void end();
    else failed.addEventListener("abort", end, { signal: deadline.signal });
    return () => failed.removeEventListener("abort", end);
  }

  #countDrawingFailures(): number | undefined {
    return needsDrawing(this.#run.task) ? crashWatchOf(this.#lease.page)?.drawingFailures() : undefined;
  }
}
