import type { TaskJob } from "../../../protocol/jobs.ts";
import type { Route } from "../egress/route.ts";
import type { ArtifactSink } from "../jobs/parcel.ts";
import type { ProfileLink } from "../profiles/profile.ts";
import type { Deadline } from "./deadline.ts";

/** One attempt at a task, in either mode. */
export interface TaskRun {
  task: TaskJob;
  route: Route;
  deadline: Deadline;
  artifacts: ArtifactSink;
  tempDir: string;
  profile?: ProfileLink;
}
