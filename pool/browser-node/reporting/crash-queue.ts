import { globSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { z } from "zod";
import { type CrashReport, crashReportSchema } from "../../../protocol/reports.ts";

const HOUR_MS = 3_600_000;
const MAX_WAITING = 50;

const stateSchema = z.object({
  version: z.literal(1),
  /** When each recent report was made. It is on disk so that a crash loop keeps to the limit too. */
  madeAt: z.array(z.number()),
  waiting: z.array(crashReportSchema),
});
type State = z.infer<typeof stateSchema>;

const QUEUE_FILE = "reports.json";

/** Anonymized reports that are not accepted yet. Synchronous, because a crashing process runs no more callbacks. */
export class CrashQueue {
  readonly #file: string;
  readonly #state: State;

  constructor(dataDir: string) {
    this.#file = join(dataDir, QUEUE_FILE);
    try {
      this.#state = stateSchema.parse(JSON.parse(readFileSync(this.#file, "utf8")));
    } catch {
      this.#state = { version: 1, madeAt: [], waiting: [] };
    }
  }

  get waiting(): readonly CrashReport[] {
    return this.#state.waiting;
  }

  madeInLastHour(): number {
    this.#state.madeAt = this.#state.madeAt.filter((time) => Math.abs(Date.now() - time) < HOUR_MS);
    return this.#state.madeAt.length;
  }

  add(report: CrashReport): void {
    this.#state.madeAt.push(Date.now());
    this.#state.waiting = [...this.#state.waiting, report].slice(-MAX_WAITING);
    this.#save();
  }

  remove(report: CrashReport): void {
    this.#state.waiting = this.#state.waiting.filter((waiting) => waiting !== report);
    this.#save();
  }

  #save(): void {
    mkdirSync(dirname(this.#file), { recursive: true });
    writeFileSync(`${this.#file}.new`, JSON.stringify(this.#state), { mode: 0o600 });
    renameSync(`${this.#file}.new`, this.#file);
  }
}

/** The unsent reports of every node that uses a data folder. */
export function findWaitingReports(dataDir: string): CrashReport[] {
  const files = globSync(`nodes/*/${QUEUE_FILE}`, { cwd: dataDir });
  return files.flatMap((file) => new CrashQueue(join(dataDir, dirname(file))).waiting);
}
