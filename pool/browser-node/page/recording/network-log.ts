import type { TaskJob } from "../../../../protocol/jobs.ts";
import type { NetworkEntry } from "../../../../protocol/outputs.ts";
import {
  bodyBytesOf,
  type SeenRequest,
  type SeenResponse,
} from "../../browsers/playwright-internals/context-events.ts";
import type { Route } from "../../network/egress/route.ts";
import { clip } from "../../support/page-text.ts";
import { BoundedLog, bounded, type LogLimits } from "./bounded-log.ts";

export const URL_CHARS = 2000;
const ALL_LIMITS: LogLimits = { entries: 1000, bytes: 512 * 1024 };
const FAILED_LIMITS: LogLimits = { entries: 50, bytes: 16 * 1024 };
const MOST_OPEN = 1000;
/** The page or the browser no longer wanted the answer. Chromium also says so of an error's body that it skips. */
const CANCELLED = /ERR_ABORTED|NS_BINDING_ABORTED|NS_ERROR_ABORT/;

interface OpenRequest {
  entry: NetworkEntry;
  startedAt: number;
  response?: SeenResponse;
}

const hasErrorStatus = ({ statusCode }: NetworkEntry): boolean => (statusCode ?? 0) >= 400;

/** The requests of a context's pages. Unless the task has the output `network`, only those that fail are kept. */
export class NetworkLog {
  readonly #route: Route;
  readonly #blocked: readonly string[];
  readonly #all: BoundedLog<NetworkEntry> | undefined;
  readonly #failed = new BoundedLog<NetworkEntry>(FAILED_LIMITS);
  readonly #open = new Map<SeenRequest, OpenRequest>();

  constructor({ outputs, block = [] }: Pick<TaskJob, "outputs" | "block">, route: Route) {
    this.#route = route;
    this.#blocked = block;
    this.#all = outputs.includes("network") ? new BoundedLog(ALL_LIMITS) : undefined;
  }

  get dropped(): number {
    return this.#all?.dropped ?? 0;
  }

  /** In the order in which they started. */
  entries(): NetworkEntry[] {
    return (this.#all?.entries ?? []).map((entry) => ({ ...entry }));
  }

  /** Those with an error or a status of 400 or more, and then those that have no answer yet. */
  failed(): NetworkEntry[] {
    const open = [...this.#open.values()].flatMap(({ entry, startedAt }) => {
      if (entry.statusCode !== null) return hasErrorStatus(entry) ? { ...entry } : [];
      return { ...entry, durationMs: Math.round(performance.now() - startedAt), error: "No answer yet" };
    });
    return bounded([...this.#failed.entries, ...open], FAILED_LIMITS);
  }

  started(request: SeenRequest): void {
    if (!request.url().startsWith("http")) return;
    const entry: NetworkEntry = {
      url: clip(request.url(), URL_CHARS),
      method: clip(request.method(), 20),
      type: request.resourceType(),
      statusCode: null,
      bytes: null,
      durationMs: null,
      error: null,
    };
    this.#all?.add(entry);
    this.#open.set(request, { entry, startedAt: performance.now() });
    const [oldest] = this.#open.size > MOST_OPEN ? this.#open.keys() : [];
    if (oldest) this.#open.delete(oldest);
  }

  answered(response: SeenResponse): void {
    const open = this.#open.get(response.request());
    if (!open) return;
    open.response = response;
    open.entry.statusCode = response.status();
  }

  ended(request: SeenRequest): void {
    const open = this.#open.get(request);
    if (!open) return;
    this.#open.delete(request);
    const { entry, startedAt, response } = open;
    entry.durationMs = Math.round(performance.now() - startedAt);
    const cause = request.failure()?.errorText;
    const isFault = cause !== undefined && this.#explain(entry, cause);
    const hasFailed = isFault || hasErrorStatus(entry);
    if (hasFailed) this.#failed.add(entry);
    if (!response || !(hasFailed || this.#all)) return;
    void bodyBytesOf(response).then((bytes) => {
      entry.bytes = bytes === null ? null : Math.max(0, Math.round(bytes));
    });
  }

  /** Sets the entry's error, and tells whether something went wrong: what was blocked or cancelled did not. */
  #explain(entry: NetworkEntry, cause: string): boolean {
    if (this.#blocked.some((type) => entry.type.startsWith(type)) || cause.includes("BLOCKED_BY_CLIENT")) {
      entry.error = "Blocked by the option block";
      return false;
    }
    if (CANCELLED.test(cause)) {
      if (entry.statusCode === null) entry.error = "Cancelled";
      return false;
    }
    // The browser only knows that its proxy hung up.
    const url = URL.parse(entry.url);
    entry.error = clip((url && this.#route.failureFor(url)?.message) ?? cause, 300);
    return true;
  }
}
