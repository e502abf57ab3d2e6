import type { Logger } from "pino";
import type { Page } from "playwright-core";
import type { RunMode } from "../../../protocol/tasks.ts";
import type { BrowserPool } from "../browsers/pool.ts";
import type { Traffic } from "../network/egress/route.ts";
import type { EgressRules } from "../network/egress/rules.ts";
import type { TabWatch } from "../page/actions/scope.ts";

export interface TaskOutcome {
  /** `succeeded`, `cancelled` or the failure's code. */
  outcome: string;
  /** null when no browser was used. */
  engine: string | null;
  url?: string | null;
  durationMs: number;
}

export type EndedTask = Pick<TaskOutcome, "outcome" | "durationMs"> & Traffic & { mode: RunMode };

/** What the node gives to every job. */
export interface JobServices {
  browsers: BrowserPool;
  rules: EgressRules;
  metrics: { taskEnded(task: EndedTask): void };
  reporting: { taskEnded(task: TaskOutcome): void; watchTab(page: Page): TabWatch };
  logger: Logger;
  /** The node's own temp folder. */
  tempDir: string;
  profileSaveMs: number;
}
