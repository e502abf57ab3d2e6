import type { BatchTask, Warning } from "../../../sdk/index.ts";
import { diagnosticsLines, warningLine } from "../page-report.ts";
import { count, note } from "../terminal.ts";
import type { Tally } from "./work.ts";

const REDRAW_MS = 200;
const LOG_MS = 5000;
const SHOWN_FAILURES = 20;
const SHOWN_WARNINGS = 20;
const CLEAR_LINE = "\r\x1b[K";

/** One line that is redrawn on a terminal. Anywhere else, a new line when something has changed. */
export class Progress {
  /** For room in the queue. */
  isWaiting = false;
  readonly #tally: () => Tally;
  readonly #timer: NodeJS.Timeout;
  readonly #isLive = process.stderr.isTTY;
  #failures = 0;
  #warnings = 0;
  #last = "";

  constructor(tally: () => Tally) {
    this.#tally = tally;
    this.#timer = setInterval(() => this.#show(), this.#isLive ? REDRAW_MS : LOG_MS);
    this.#show();
  }

  failure(line: number | null, { url, status, error, diagnostics }: BatchTask): void {
    if (++this.#failures > SHOWN_FAILURES + 1) return;
    const why = error ? `${error.code}: ${error.message}` : status === "cancelled" ? status : "its result has expired";
    this.#clear();
    note(this.#failures > SHOWN_FAILURES ? "More failures are in the results." : `Line ${line ?? "?"}, ${url}: ${why}`);
    if (diagnostics && this.#failures <= SHOWN_FAILURES) for (const text of diagnosticsLines(diagnostics)) note(text);
  }

  warning(line: number | null, { url }: BatchTask, warning: Warning): void {
    if (++this.#warnings > SHOWN_WARNINGS + 1) return;
    this.#clear();
    const text = `Line ${line ?? "?"}, ${url}: ${warningLine(warning)}`;
    note(this.#warnings > SHOWN_WARNINGS ? "More warnings are in the results." : text);
  }

  stop(): void {
    clearInterval(this.#timer);
    this.#clear();
  }

  #clear(): void {
    if (this.#isLive) process.stderr.write(CLEAR_LINE);
  }

  #show(): void {
    const { total, succeeded, failed, credits } = this.#tally();
    const waiting = this.isWaiting ? ", waiting for room in the queue" : "";
    const text = `${succeeded + failed}/${total} ended, ${failed} failed, ${count(credits, "credit")}${waiting}`;
    if (this.#isLive) {
      const bar = "█".repeat(Math.floor((20 * (succeeded + failed)) / total)).padEnd(20, "░");
      process.stderr.write(CLEAR_LINE + `${bar} ${text}`.slice(0, (process.stderr.columns || 80) - 1));
    } else if (text !== this.#last) note(text);
    this.#last = text;
  }
}
