import { fromUtf8, toUtf8 } from "../../../../protocol/encoding.ts";
import { STARTS_WITHOUT_WARNINGS } from "../../../../protocol/jobs.ts";
import { statement } from "../../platform/database.ts";
import { logError } from "../../platform/log.ts";
import type { CustomerContext } from "../accounts/customer.ts";
import { openNodeJson, type RawJson } from "../jobs/artifacts.ts";
import { payloadOf } from "../jobs/payloads.ts";
import type { ResultRow, TaskRow } from "./tables.ts";
import { keptUntil } from "./view.ts";

const START_BYTES = 16;

export interface KnownTask {
  row: TaskRow;
  /** Set when the pool sent it with the task's end, which saves reading it back. */
  result?: ResultRow | null;
}

async function openStored(context: CustomerContext, { row, result }: KnownTask): Promise<RawJson | null> {
  const until = keptUntil(row);
  if (until === null) return null;
  const jobId = row.cachedFrom ?? row.id;
  const stored =
    result ?? (await statement(context.env, "SELECT * FROM results WHERE taskId = ?1", jobId).first<ResultRow>());
  return stored && openNodeJson(context, { jobId, attempt: stored.attempt }, payloadOf(stored), until);
}

/** What takes the place of the first byte of a result that starts so. */
const openingFor = (start: string): string =>
  STARTS_WITHOUT_WARNINGS.some((old) => start.startsWith(old)) ? '{"warnings":[],' : start.slice(0, 1);

/** The first chunk is a whole frame, or runs up to an artifact's link, so it is long enough to tell. */
async function* chunksWithWarnings(chunks: AsyncGenerator<Uint8Array>): AsyncGenerator<Uint8Array> {
  let isFirst = true;
  for await (const chunk of chunks) {
    if (isFirst) yield toUtf8(openingFor(fromUtf8(chunk.subarray(0, START_BYTES))));
    yield isFirst ? chunk.subarray(1) : chunk;
    isFirst = false;
  }
}

/** A succeeded task's result, or null when it is gone. It has `warnings`, whichever release made it. */
export async function openResult(context: CustomerContext, known: KnownTask): Promise<RawJson | null> {
  const json = await openStored(context, known);
  if (json === null) return null;
  return typeof json === "string" ? openingFor(json) + json.slice(1) : chunksWithWarnings(json);
}

/** A failed task's diagnostics. It never rejects: the failure can be told without them. */
export async function openDiagnostics(context: CustomerContext, known: KnownTask): Promise<RawJson | undefined> {
  if (known.result === null) return undefined;
  try {
    return (await openStored(context, known)) ?? undefined;
  } catch (error) {
    logError("could not read diagnostics", error, { taskId: known.row.id });
    return undefined;
  }
}
