import type { ConsoleEntry } from "../../../../protocol/outputs.ts";
import type { SeenMessage } from "../../browsers/playwright-internals/context-events.ts";
import { clip } from "../../support/page-text.ts";
import { BoundedLog, bounded, type LogLimits } from "./bounded-log.ts";

export const MESSAGE_CHARS = 2000;
const LIMITS: LogLimits = { entries: 500, bytes: 128 * 1024 };

type Numbered = ConsoleEntry & { order: number };

/** What a context's pages wrote to the console. Errors have room of their own, so that chatter cannot push them out. */
export class ConsoleLog {
  firstUncaught: string | undefined;
  shortened = 0;
  readonly #errors = new BoundedLog<Numbered>(LIMITS);
  readonly #others = new BoundedLog<Numbered>(LIMITS);
  #count = 0;

  get dropped(): number {
    return this.#errors.dropped + this.#others.dropped;
  }

  /** In the order of writing. `limits` holds for errors, and again for the others. */
  entries(limits = LIMITS): ConsoleEntry[] {
    return [this.#errors, this.#others]
      .flatMap((log) => (limits === LIMITS ? log.entries : bounded(log.entries, limits)))
      .sort((a, b) => a.order - b.order)
      .map(({ level, text }) => ({ level, text }));
  }

  addMessage(message: SeenMessage): void {
    const text = message.text();
    // Chromium's own line does not say which.
    const subject = text.startsWith("Failed to load resource") ? ` ${message.location().url}` : "";
    this.#add(message.type() === "assert" ? "error" : message.type(), text + subject);
  }

  addUncaught({ name, message }: Error): void {
    // Firefox gives this name to a thrown value that is no Error.
    const parts = [name === "uncaught exception" ? "" : name, message];
    const text = this.#add("error", `Uncaught ${parts.filter(Boolean).join(": ")}`);
    this.firstUncaught ??= text;
  }

  #add(level: string, whole: string): string {
    const text = clip(whole, MESSAGE_CHARS);
    if (whole.length > MESSAGE_CHARS) this.shortened++;
    (level === "error" ? this.#errors : this.#others).add({ level, text, order: this.#count++ });
    return text;
  }
}
