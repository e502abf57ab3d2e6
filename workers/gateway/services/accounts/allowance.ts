import { DEFAULT_LIMITS } from "../../../../protocol/accounts.ts";
import { toUtf8 } from "../../../../protocol/encoding.ts";
import { statement, violates } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { ApiError } from "../../platform/errors.ts";
import { DAY_MS, dayOf } from "../../platform/time-range.ts";
import type { CustomerContext } from "./customer.ts";

// Whatever an account stores is counted before it is written, at the most that it can come to, against
// `maxUnchargedBytesPerDay` plus what its spending has earned. Live work has earned nothing: it may yet be refunded.

export const BYTES_PER_CREDIT = 4096;
const EARNING_HOURS = 7 * 24;
/** What work with a price of 0 earns by succeeding. */
export const FREE_WORK_BYTES = 4 * BYTES_PER_CREDIT;
/** For each place by which `maxQueued` is above its default, so that the operator's longer queue can be filled. */
const BYTES_PER_PLACE = 2500;
/** Past the allowance, for one thing at a time: an account can still earn more, or replace a key. */
const RESERVE_BYTES = 200_000;
/** With this share of the limit used, a task keeps all that it can in R2. */
const TIGHT_SHARE = 0.2;
const LIVE_WORK_RETRY_MS = 5000;

// Rows are weighed with their indexes.
export const DELIVERY_BYTES = 450;
const MOST_DELIVERIES = 20;
const ROW_BYTES = 700;

/** A long row leaves up to half of a page empty. */
export const rowWeight = (bytes: number): number => Math.ceil(bytes * 1.15 + Math.max(0, bytes - 200) * 1.05);

export const textWeight = (...texts: unknown[]): number =>
  rowWeight(texts.reduce<number>((sum, text) => sum + (typeof text === "string" ? toUtf8(text).length : 0), 0));

/** R2 is cheaper than D1, and cheaper still for what expires. */
export const blobWeight = (bytes: number, expires: boolean): number => Math.ceil(bytes / (expires ? 256 : 64));

export interface Weight {
  bytes: number;
  /** Each becomes a delivery for each of the account's webhooks. */
  events?: number;
  mayUseReserve?: boolean;
}

export interface Allowance {
  day: number;
  stored: number;
  earned: number;
  allowed: number;
  isTight: boolean;
}

const SPENT_SQL = `
  SELECT total(credits) AS credits FROM usage
  WHERE accountId = ?1 AND dimension = 'mode' AND hour > ?2 / 3600000 - ${EARNING_HOURS}`;

/** Where the account stands if it stores this too. Its spending is summed anew only when that could matter. */
export async function readAllowance({ env, caller }: CustomerContext, weight: Weight): Promise<Allowance> {
  const { account, limits } = caller;
  const day = dayOf(Date.now());
  const isToday = account.storedDay === day;
  const stored = isToday ? account.storedBytes : 0;
  const limit =
    limits.maxUnchargedBytesPerDay + Math.max(0, limits.maxQueued - DEFAULT_LIMITS.maxQueued) * BYTES_PER_PLACE;
  const roomy = limit * TIGHT_SHARE - stored - weight.bytes;
  let earned = isToday ? account.earnedBytes : 0;
  if (roomy + earned < (weight.events ?? 0) * MOST_DELIVERIES * DELIVERY_BYTES) {
    const spent = await statement(env, SPENT_SQL, account.id, Date.now()).first<number>("credits");
    earned = (spent ?? 0) * BYTES_PER_CREDIT;
  }
  return { day, stored, earned, allowed: limit + earned, isTight: roomy + earned < 0 };
}

export const deliveryBytesSql = (accountId: string): string =>
  `(SELECT count(*) * ${DELIVERY_BYTES} FROM webhooks WHERE webhooks.accountId = ${accountId})`;

const STORED = `iif(storedDay >= ?3 ->> 'day', storedBytes, 0) + (?3 ->> 'bytes') + (?3 ->> 'events') * ${deliveryBytesSql("accounts.id")}`;
// Past the ceiling this breaks NOT NULL, which undoes the whole batch.
const COUNT_SQL = `storedBytes = iif(${STORED} <= ?3 ->> 'ceiling', ${STORED}, NULL),
  storedDay = max(storedDay, ?3 ->> 'day'), earnedBytes = ?3 ->> 'earned', allowedBytes = ?3 ->> 'allowed'`;

/** Assignments to the account's row that count a weight. They read `value` as ?3. */
export interface Claim {
  sql: string;
  value: string;
}

const LIVE_TASKS_SQL = `
  SELECT count(*) AS tasks FROM tasks INDEXED BY tasks_by_status WHERE accountId = ?1 AND status IN ('queued', 'running')`;

async function countLiveTasks(env: Env, accountId: string): Promise<number> {
  return (await statement(env, LIVE_TASKS_SQL, accountId).first<number>("tasks")) ?? 0;
}

export const isOverAllowance = (error: unknown): boolean => violates(error, "accounts.storedBytes");

export async function allowanceUsed({ env, caller }: CustomerContext): Promise<ApiError> {
  const limitBytes = caller.limits.maxUnchargedBytesPerDay;
  const hasLiveTasks = (await countLiveTasks(env, caller.account.id)) > 0;
  const advice = hasLiveTasks
    ? "Tasks count until they succeed, so let some end first."
    : "Send less at once, or wait for the next UTC day. Each credit spent allows more.";
  return new ApiError(
    // Clients know the first as a full queue, and wait for room.
    hasLiveTasks ? "concurrency_limit" : "rate_limited",
    `This would pass maxUnchargedBytesPerDay: ${limitBytes} bytes stored for cached, cancelled, failed and other uncharged work. ${advice}`,
    {
      limit: "maxUnchargedBytesPerDay",
      limitBytes,
      retryAfterMs: hasLiveTasks ? LIVE_WORK_RETRY_MS : DAY_MS - (Date.now() % DAY_MS),
    },
  );
}

/** Refuses what is already known not to fit. D1 has the last word, as other requests may come first. */
export async function claimFor(context: CustomerContext, weight: Weight, known?: Allowance): Promise<Claim> {
  const { day, stored, earned, allowed } = known ?? (await readAllowance(context, weight));
  const { bytes, events = 0, mayUseReserve } = weight;
  const ceiling = allowed + (mayUseReserve ? RESERVE_BYTES : 0);
  if (stored + bytes > ceiling) throw await allowanceUsed(context);
  return { sql: COUNT_SQL, value: JSON.stringify({ day, bytes, events, ceiling, earned, allowed }) };
}

export const claimStatement = (env: Env, accountId: string, { sql, value }: Claim): D1PreparedStatement =>
  statement(env, `UPDATE accounts SET ${sql} WHERE id = ?1`, accountId, null, value);

/** Counts what is about to be stored outside any job, or refuses it. */
export async function countStored(context: CustomerContext, bytes: number): Promise<void> {
  if (bytes <= 0) return;
  const claim = await claimFor(context, { bytes, mayUseReserve: true });
  try {
    await claimStatement(context.env, context.caller.account.id, claim).run();
  } catch (error) {
    throw isOverAllowance(error) ? await allowanceUsed(context) : error;
  }
}

export const countKey = (
  context: CustomerContext,
  { name, budgets }: { name: string; budgets: string },
): Promise<void> => countStored(context, ROW_BYTES + textWeight(name, budgets));

/** Tasks that are already live will be delivered to it too. */
export async function countWebhook(context: CustomerContext, url: string): Promise<void> {
  const liveTasks = await countLiveTasks(context.env, context.caller.account.id);
  await countStored(context, ROW_BYTES + textWeight(url) + liveTasks * DELIVERY_BYTES);
}
