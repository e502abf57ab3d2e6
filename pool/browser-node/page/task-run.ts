import type { TaskJob } from "../../../protocol/jobs.ts";
import type { TaskResult } from "../../../protocol/tasks.ts";
import type { Warning } from "../../../protocol/warnings.ts";
import type { Route } from "../network/egress/route.ts";
import type { BodyAllowance } from "../network/http/large-bodies.ts";
import type { Deadline } from "../support/deadline.ts";
import type { ArtifactSink } from "./artifacts.ts";

/** One attempt at a task, in either mode, as its outputs and actions see it. */
export interface TaskRun {
  task: TaskJob;
  route: Route;
  deadline: Deadline;
  artifacts: ArtifactSink;
  tempDir: string;
  /** For the page of an `http` task. */
  allowance?: BodyAllowance;
  /** Whatever finds a shortfall adds to these. */
  warnings: Warning[];
  /** Told whenever a page of the task's arrives in a browser. */
  onLoaded?(): void;
}

export type PageResult = Omit<TaskResult, "warnings">;
