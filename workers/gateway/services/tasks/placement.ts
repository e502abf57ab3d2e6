import { type Bytes, toBase64 } from "../../../../protocol/encoding.ts";
import { seal } from "../../../../protocol/sealing.ts";
import type { Env } from "../../platform/env.ts";
import { sealingKey } from "../../platform/secrets.ts";
import { blobWeight, rowWeight, textWeight } from "../accounts/allowance.ts";
import { makePack, type Pack } from "../jobs/packs.ts";
import { idempotencyWeight, LEDGER_BYTES, REQUEST_BYTES, TASK_BYTES } from "../jobs/weights.ts";
import type { PlannedTask } from "./planning.ts";
import type { RequestRow } from "./tables.ts";

// Where a task's request and metadata are kept, and what the task weighs then.

export const SMALL_REQUEST_BYTES = 4096;
const PLACE_BYTES = 55;
/** Above this in all, one write to R2 is cheaper than a row for each request. */
const BATCH_REQUESTS_BYTES = 16_384;

/** The most that D1 holds of each. */
export interface InlineLimits {
  request: number;
  metadata: number;
}

export const TIGHT_LIMITS: InlineLimits = { request: 0, metadata: 128 };

export function roomyLimits(planned: PlannedTask[]): InlineLimits {
  const requestBytes = planned.reduce((sum, { request }) => sum + request.length, 0);
  return { request: requestBytes > BATCH_REQUESTS_BYTES ? 0 : SMALL_REQUEST_BYTES, metadata: 4096 };
}

/** A cached task never reaches a node, and such a task keeps only a small request. */
const keepsRequest = ({ row, request }: PlannedTask): boolean =>
  row.cachedFrom === null || request.length <= SMALL_REQUEST_BYTES;

const isPacked = (json: Bytes | null, limit: number): json is Bytes => json !== null && json.length > limit;

function requestWeight(task: PlannedTask, limit: number): number {
  if (!keepsRequest(task)) return 0;
  const { length } = task.request;
  return length > limit ? PLACE_BYTES + blobWeight(length, true) : REQUEST_BYTES + rowWeight((length * 4) / 3);
}

export function weightOf(task: PlannedTask, limits: InlineLimits): number {
  const { row, metadata } = task;
  const packed = isPacked(metadata, limits.metadata);
  return (
    TASK_BYTES +
    (row.credits > 0 ? LEDGER_BYTES : 0) +
    textWeight(row.url, row.host, row.pool, row.callbackUrl, packed ? null : row.metadata) +
    // Once more in an index, and in a delivery.
    textWeight(row.host) +
    textWeight(row.callbackUrl) +
    idempotencyWeight(row.idempotencyKey) +
    (packed ? PLACE_BYTES + blobWeight(metadata.length, false) : 0) +
    requestWeight(task, limits.request)
  );
}

/** Seals what the tasks keep beside their rows, and points the rows at it. */
export async function placeTasks(
  env: Env,
  planned: PlannedTask[],
  limits: InlineLimits,
): Promise<{ requests: RequestRow[]; packs: Pack[] }> {
  const kept = planned.filter(keepsRequest);
  const requests = await Promise.all(
    kept
      .filter(({ request }) => request.length <= limits.request)
      .map(async ({ row, request }) => ({
        taskId: row.id,
        blob: null,
        inline: toBase64(await seal(await sealingKey(env, row.id), request)),
      })),
  );
  const largeRequests = kept.flatMap(({ row, request }) =>
    request.length > limits.request ? { task: row, json: request } : [],
  );
  const largeMetadata = planned.flatMap(({ row, metadata }) =>
    isPacked(metadata, limits.metadata) ? { task: row, json: metadata } : [],
  );
  for (const { task } of largeMetadata) task.metadata = null;
  const packs = [
    ...(await makePack(env, "packedRequest", largeRequests)),
    ...(await makePack(env, "packedMetadata", largeMetadata)),
  ];
  return { requests, packs };
}
