import { fromUtf8, readAll } from "../../../../protocol/encoding.ts";
import { BLOB_BYTES } from "../../../../protocol/jobs.ts";
import { hasEnded, type ShownRequest, type TaskSpec, taskRequestSchema } from "../../../../protocol/tasks.ts";
import { statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { ApiError } from "../../platform/errors.ts";
import type { CustomerContext } from "../accounts/customer.ts";
import type { RawJson } from "../jobs/artifacts.ts";
import { readPacks } from "../jobs/packs.ts";
import { INPUT_ATTEMPT, openPayload, payloadOf } from "../jobs/payloads.ts";
import { metadataOf } from "./metadata.ts";
import { hideSecrets } from "./secrets.ts";
import type { RequestRow, TaskRow } from "./tables.ts";
import { findTask, submitTask, type TaskAnswer } from "./tasks.ts";
import { keptUntil } from "./view.ts";

async function textOf(content: RawJson): Promise<string | null> {
  if (typeof content === "string") return content;
  const bytes = await readAll(content, BLOB_BYTES);
  return bytes && fromUtf8(bytes);
}

async function storedRequest(env: Env, row: TaskRow): Promise<string | null | undefined> {
  const { id } = row;
  if (row.packedRequest !== null) return (await readPacks(env, "packedRequest", [row])).get(id);
  const stored = await statement(env, "SELECT * FROM requests WHERE taskId = ?1", id).first<RequestRow>();
  const content = stored && (await openPayload(env, { jobId: id, attempt: INPUT_ATTEMPT }, payloadOf(stored)));
  return content && textOf(content);
}

async function openRequest(context: CustomerContext, id: string): Promise<TaskSpec> {
  const { env } = context;
  const row = await findTask(context, id);
  const isKept = !hasEnded(row.status) || keptUntil(row) !== null;
  const json = isKept && (await storedRequest(env, row));
  if (!json) {
    const message = "This task's request was erased, is past its retention or was not kept. Send it again yourself.";
    throw new ApiError("result_expired", message);
  }
  const metadata = await metadataOf(env, row);
  return { ...JSON.parse(json), ...(metadata !== null && { metadata: JSON.parse(metadata) }) };
}

export const showRequest = async (context: CustomerContext, id: string): Promise<ShownRequest> =>
  hideSecrets(await openRequest(context, id));

/** Submits a task's request as a new task of the caller's, which the cache does not answer. */
export async function rerunTask(
  context: CustomerContext,
  id: string,
  options: Parameters<typeof submitTask>[2],
): Promise<TaskAnswer> {
  // Parsing fills in the defaults of fields that are newer than the request.
  const spec = taskRequestSchema.parse(await openRequest(context, id));
  return submitTask(context, spec.maxAgeMs ? { ...spec, maxAgeMs: 0 } : spec, options);
}
