import type { Logger } from "pino";
import type { Page } from "playwright-core";
import type { RunMode } from "../../../protocol/tasks.ts";
import type { BrowserPool } from "../browsers/types.ts";
import type { Egress } from "../network/egress/egress.ts";
import type { Traffic } from "../network/egress/route.ts";
import type { EgressRules } from "../network/egress/rules.ts";
import type { TabWatch } from "../page/actions/workspace.ts";

export interface EndedTask extends Traffic {
  mode: RunMode;
  /** `succeeded`, `cancelled` or a failure's code. */
  outcome: string;
  durationMs: number;
}

export interface TaskOutcome {
  /** `succeeded`, `cancelled` or the failure's code. */
  outcome: string;
  /** null when no browser was used. */
  engine: string | null;
  url?: string | null;
  durationMs: number;
}

/** What the node gives to every job. */
export interface RunnerParts {
  browsers: BrowserPool<Egress>;
  rules: EgressRules;
  metrics: { taskEnded(task: EndedTask): void };
  reporting: { taskEnded(task: TaskOutcome): void; watchTab(page: Page): TabWatch };
  logger: Logger;
  /** The node's own temp folder. */
  tempDir: string;
}
