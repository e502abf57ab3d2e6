import { statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { expiryStatement, releaseJobs } from "../jobs/retention.ts";
import type { TaskRow } from "./tables.ts";

const PURGED_ERROR = "The task was purged, and the text of its error with it.";

const SCRUB_SQL = `
  UPDATE tasks SET purged = 1, url = NULL, host = NULL, metadata = NULL, packedMetadata = NULL, cacheKey = NULL,
    webhookId = NULL, callbackUrl = NULL,
    error = iif(error IS NULL, NULL, json_object('code', error ->> 'code', 'message', ?2, 'details', json_object()))
  WHERE id = ?1`;

// Only a callback's delivery holds any of the task. The others read it when they are sent.
const DROP_CALLBACK_SQL =
  "DELETE FROM deliveries WHERE seq IN (SELECT seq FROM deliveries INDEXED BY deliveries_by_subject WHERE subjectId = ?1 AND webhookId = ?2)";

/** Leaves of an ended task only what its charge needs: ids, times, status and the error's code. */
export const purgeTask = (env: Env, row: TaskRow): Promise<void> =>
  releaseJobs(env, [row], {
    withMetadata: true,
    statements: [
      expiryStatement(env, "tasks", [row]),
      statement(env, SCRUB_SQL, row.id, PURGED_ERROR),
      statement(env, DROP_CALLBACK_SQL, row.id, row.webhookId),
    ],
  });
