import type { Logger } from "pino";
import type { BrowserContext } from "playwright-core";
import { errorText } from "../../support/error-text.ts";
import { type ProfileLink, saveProfile } from "../profiles/profile.ts";

/** Writes a session's state back to its profile: at intervals, so that a lost node costs little, and at the close. */
export class ProfileKeeper {
  readonly #target: ProfileLink & { context: BrowserContext };
  readonly #logger: Logger;
  readonly #timer: NodeJS.Timeout;
  #saving = 0;

  constructor(target: ProfileLink & { context: BrowserContext }, intervalMs: number, logger: Logger) {
    this.#target = target;
    this.#logger = logger;
    this.#timer = setInterval(() => this.#saving === 0 && void this.save(), intervalMs);
  }

  /** It never rejects, and sends nothing if nothing changed. */
  async save(): Promise<void> {
    this.#saving++;
    try {
      const result = await saveProfile(this.#target);
      this.#logger[result === "partial" ? "warn" : "debug"]({ result }, "saved the profile");
    } catch (error) {
      this.#logger.warn({ cause: errorText(error) }, "could not save the profile");
    } finally {
      this.#saving--;
    }
  }

  stop(): void {
    clearInterval(this.#timer);
  }
}
