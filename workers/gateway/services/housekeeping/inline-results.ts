import { runBatch, statement } from "../../platform/database.ts";
import { MOVED_PAYLOAD, movePayload, WORTH_MOVING_CHARS } from "../jobs/payloads.ts";
import { idsOf, LISTED } from "../jobs/retention.ts";
import { isDatabaseShort } from "../settings/capacity.ts";
import { type Chore, HOUR_MS } from "./chore.ts";

const ROWS_PER_STEP = 30;

const RESULTS_SQL = `
  SELECT rowid AS seq, taskId AS id, attempt, inline FROM results WHERE rowid > ?1 ORDER BY rowid LIMIT ${ROWS_PER_STEP}`;

/** While the database is short of room, moves the results that it already holds to R2. */
export const inlineResults: Chore = {
  everyMs: () => HOUR_MS,
  async step(env, settings, cursor) {
    if (!isDatabaseShort(settings)) return null;
    const query = statement(env, RESULTS_SQL, Number(cursor));
    const { results } = await query.all<{ seq: number; id: string; attempt: number; inline: string | null }>();
    const large = results.flatMap(({ inline, ...row }) =>
      inline !== null && inline.length > WORTH_MOVING_CHARS ? { ...row, inline } : [],
    );
    if (large.length > 0) {
      await Promise.all(large.map(({ id, attempt, inline }) => movePayload(env, { jobId: id, attempt }, inline)));
      await runBatch(env, [
        statement(
          env,
          `UPDATE results SET blob = ?2, inline = NULL WHERE taskId ${LISTED}`,
          idsOf(large),
          MOVED_PAYLOAD,
        ),
        statement(env, `UPDATE tasks SET hasBlobs = 1 WHERE id ${LISTED}`, idsOf(large)),
      ]);
    }
    return results[ROWS_PER_STEP - 1]?.seq.toString() ?? null;
  },
};
