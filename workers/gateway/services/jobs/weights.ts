import { textWeight } from "../accounts/allowance.ts";

// The most that a job's rows take in D1, with their indexes, beside the customer's own text.

export const TASK_BYTES = 800;
export const SESSION_BYTES = 500;
export const BATCH_BYTES = 300;
/** A charge, its refund and a short error. */
export const LEDGER_BYTES = 700;
export const REQUEST_BYTES = 90;
const DIGEST_BYTES = 160;
const USAGE_ROW_BYTES = 75;

/** Usage counts a host by hour and by day, each in a row and an index. */
export const usageWeight = (host: string | null): number => 4 * (USAGE_ROW_BYTES + textWeight(host));

export const idempotencyWeight = (key: string | null): number =>
  key === null ? 0 : DIGEST_BYTES + 2 * textWeight(key);
