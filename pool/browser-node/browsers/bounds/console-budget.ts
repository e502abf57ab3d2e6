import type { BrowserContext } from "playwright-core";
import { MIB } from "./job-limits.ts";

export type Output = "console" | "uncaught";

const MUTE_AGAIN_MS = 1000;
/** From this rate on, other jobs are better off in another browser. */
const NOISE = { bytes: 2 * MIB, ms: 5000 };
/** A script that never pauses cannot be muted. One large message is no flood, so none counts as more than `each`. */
const UNMUTED = { bytes: 6 * MIB, each: MIB };
/** Nor can one that kept the console's methods. At this rate it holds up the browser's other jobs. */
const FLOOD = { bytes: 16 * MIB, ms: 10_000 };

/** For a page or a worker. Dropping messages spares the node, and this spares the browser too. */
const MUTE: Record<Output, string> = {
  console: "for (const name of Object.keys(console)) if (typeof console[name] === 'function') console[name] = () => {}",
  uncaught:
    "for (const name of ['error', 'unhandledrejection']) addEventListener(name, (event) => event.preventDefault())",
};

/** Counts what a context logs. Uncaught errors have a budget of their own, so that chatter cannot hide them. */
export class ConsoleBudget {
  readonly #context: BrowserContext;
  readonly limitBytes: number;
  readonly #mainWorldPrefix: string;
  readonly #spent = { console: 0, uncaught: 0 };
  readonly #muteAt = { console: 0, uncaught: 0 };
  /** Dropped since a mute that is still unanswered. */
  #unmutedBytes = 0;
  #recent = { bytes: 0, since: -Infinity };
  #dropped = { bytes: 0, since: -Infinity };
  /** Whether a message was dropped. */
  isCut = false;
  /** Called once, when the output first becomes loud or is cut. */
  onNoisy: (() => void) | undefined;

  constructor(context: BrowserContext, limitBytes: number, mainWorldPrefix: string) {
    this.#context = context;
    this.limitBytes = limitBytes;
    this.#mainWorldPrefix = mainWorldPrefix;
  }

  get isFlooded(): boolean {
    return this.#unmutedBytes > UNMUTED.bytes || this.#dropped.bytes > FLOOD.bytes;
  }

  /** Whether the message is to be read. The one that passes the limit still is. */
  spend(output: Output, bytes: number): boolean {
    const now = performance.now();
    const isWithinLimit = this.#spent[output] <= this.limitBytes;
    if (now - this.#recent.since > NOISE.ms) this.#recent = { bytes: 0, since: now };
    this.#recent.bytes += bytes;
    if (!isWithinLimit || this.#recent.bytes > NOISE.bytes) {
      this.onNoisy?.();
      this.onNoisy = undefined;
    }
    if (isWithinLimit) {
      this.#spent[output] += bytes;
      return true;
    }
    this.isCut = true;
    if (now - this.#dropped.since > FLOOD.ms) this.#dropped = { bytes: 0, since: now };
    this.#dropped.bytes += Math.min(bytes, FLOOD.bytes / 2);
    if (this.#muteAt[output] === Infinity) this.#unmutedBytes += Math.min(bytes, UNMUTED.each);
    if (now >= this.#muteAt[output]) void this.#mute(output);
    return false;
  }

  /** Each new document has a console of its own. */
  async #mute(output: Output): Promise<void> {
    this.#muteAt[output] = Infinity;
    const script = `(() => { ${MUTE[output]} })()`;
    await Promise.allSettled(
      this.#context
        .pages()
        .flatMap((page) => [
          ...page.frames().map((frame) => frame.evaluate(this.#mainWorldPrefix + script)),
          ...page.workers().map((worker) => worker.evaluate(script)),
        ]),
    );
    this.#unmutedBytes = 0;
    this.#muteAt[output] = performance.now() + MUTE_AGAIN_MS;
  }
}
