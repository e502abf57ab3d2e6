import type { Logger } from "pino";
import type { BrowserContext } from "playwright-core";
import { errorText } from "../../support/error-text.ts";
import { type ProfileLink, saveProfile } from "../profiles/profile.ts";

type OpenProfile = ProfileLink & { context: BrowserContext };

export interface Autosave {
  /** It never rejects, and sends nothing if nothing changed. */
  save(): Promise<void>;
  stop(): void;
}

/** Writes a session's state back to its profile at intervals, so that a lost node costs little. */
export function startAutosave(target: OpenProfile, intervalMs: number, logger: Logger): Autosave {
  let saving = 0;
  async function save(): Promise<void> {
    saving++;
    await saveProfile(target).then(
      (result) => logger[result === "partial" ? "warn" : "debug"]({ result }, "saved the profile"),
      (error: unknown) => logger.warn({ cause: errorText(error) }, "could not save the profile"),
    );
    saving--;
  }
  const timer = setInterval(() => saving === 0 && void save(), intervalMs);
  return { save, stop: () => clearInterval(timer) };
}
