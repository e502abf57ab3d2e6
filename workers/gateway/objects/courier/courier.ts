import { DurableObject } from "cloudflare:workers";
import { runBatch, statement } from "../../platform/database.ts";
import { configOf, type Env } from "../../platform/env.ts";
import { logError } from "../../platform/log.ts";
import { wakeBy } from "../../platform/objects.ts";
import { batchView } from "../../services/tasks/batch-views.ts";
import { withMetadata } from "../../services/tasks/metadata.ts";
import type { BatchRow, TaskRow } from "../../services/tasks/tables.ts";
import { taskSummary } from "../../services/tasks/view.ts";
import type { CourierMethods } from "../../services/webhooks/events.ts";
import type { DeliveryRow } from "../../services/webhooks/tables.ts";
import { type DeliveryAttempt, sendDelivery } from "./sending.ts";

/** The gaps between attempts, in units of the first. With its default of 5 s, ten attempts span about two days. */
const RETRY_GAPS = [1, 6, 60, 360, 1440, 3600, 7200, 10_080, 14_400];
const LONGEST_RETRY_AFTER_MS = 3_600_000;
/** A Worker may wait for six answers at once. */
const SENT_AT_ONCE = 6;
const DELIVERIES_PER_ALARM = 60;
/** After this, an alarm starts no more deliveries, so that what it has done gets recorded. */
const ALARM_BUDGET_MS = 2000;
const FAULT_RETRY_MS = 5000;
/** An endpoint that refuses at once, with a backlog behind it, would otherwise keep the shared database busy. */
const REST_AFTER_FAILURES_MS = 1000;

type DueDelivery = DeliveryRow & { secret: string | null; webhookUrl: string | null };

const DUE_SQL = `
  SELECT d.*, w.secret, w.url AS webhookUrl
  FROM deliveries d LEFT JOIN webhooks w ON w.id = d.webhookId AND w.status = 'active'
  WHERE d.accountId = ?1 AND nextAttemptAt <= ?2 ORDER BY nextAttemptAt LIMIT ${DELIVERIES_PER_ALARM}`;
const DISABLE_SQL = "UPDATE webhooks SET status = 'disabled' WHERE id = ?1 AND url = ?2";
const NEXT_SQL = "SELECT min(nextAttemptAt) AS at FROM deliveries WHERE accountId = ?1 AND nextAttemptAt IS NOT NULL";

/** Sends one account's webhooks, so that its slow endpoint delays nobody else. Its alarm is computed from D1. */
export class Courier extends DurableObject<Env> implements CourierMethods {
  #restsUntil = 0;

  async wake(accountId: string): Promise<void> {
    if (!this.ctx.storage.kv.get("accountId")) this.ctx.storage.kv.put("accountId", accountId);
    await wakeBy(this.ctx.storage, Math.max(Date.now(), this.#restsUntil));
  }

  async forget(): Promise<void> {
    await this.ctx.storage.deleteAlarm();
    await this.ctx.storage.deleteAll();
  }

  override async alarm(): Promise<void> {
    try {
      const accountId = this.ctx.storage.kv.get<string>("accountId") ?? "";
      const nextAt = Date.now() < this.#restsUntil ? this.#restsUntil : await this.#deliverDue(accountId);
      if (nextAt !== null) await wakeBy(this.ctx.storage, Math.max(nextAt, this.#restsUntil));
      // An alarm means that it was woken meanwhile.
      else if ((await this.ctx.storage.getAlarm()) === null) await this.ctx.storage.deleteAll();
    } catch (error) {
      logError("webhook delivery failed", error);
      await wakeBy(this.ctx.storage, Date.now() + FAULT_RETRY_MS);
    }
  }

  async #deliverDue(accountId: string): Promise<number | null> {
    const startedAt = Date.now();
    const { results } = await statement(this.env, DUE_SQL, accountId, startedAt).all<DueDelivery>();
    const due = results.map((row) => ({ ...row, url: row.url || (row.webhookUrl ?? "") }));
    const tasks = await this.#tasksOf(due);
    const records: D1PreparedStatement[] = [];
    let failures = 0;
    const work = async (): Promise<void> => {
      for (let delivery = due.shift(); delivery; delivery = due.shift()) {
        const attempt = delivery.secret
          ? await sendDelivery(this.env, delivery, delivery.secret, await this.#dataOf(delivery, tasks))
          : { statusCode: null, error: "The webhook is disabled or deleted." };
        if (attempt.error !== null) failures++;
        records.push(...this.#record(delivery, attempt));
        if (Date.now() - startedAt > ALARM_BUDGET_MS) return;
      }
    };
    await Promise.all(Array.from({ length: SENT_AT_ONCE }, work));
    if (failures === DELIVERIES_PER_ALARM) this.#restsUntil = Date.now() + REST_AFTER_FAILURES_MS;
    const answers = await runBatch(this.env, [...records, statement(this.env, NEXT_SQL, accountId)]);
    return (answers.at(-1)?.results[0] as { at: number | null } | undefined)?.at ?? null;
  }

  async #tasksOf(due: DueDelivery[]): Promise<Map<string, TaskRow>> {
    const ids = JSON.stringify(due.map((delivery) => delivery.subjectId));
    const query = statement(this.env, "SELECT * FROM tasks WHERE id IN (SELECT value FROM json_each(?1))", ids);
    const rows = await withMetadata(this.env, (await query.all<TaskRow>()).results);
    return new Map(rows.map((row) => [row.id, row]));
  }

  async #dataOf({ data, subjectId }: DeliveryRow, tasks: Map<string, TaskRow>): Promise<unknown> {
    if (data !== null) return JSON.parse(data);
    const task = tasks.get(subjectId);
    if (task) return taskSummary(task);
    const batch = await statement(this.env, "SELECT * FROM batches WHERE id = ?1", subjectId).first<BatchRow>();
    return batch && batchView(this.env, batch);
  }

  #record(delivery: DueDelivery, { statusCode, error, retryAfterMs = 0 }: DeliveryAttempt): D1PreparedStatement[] {
    const gone = statusCode === 410;
    const gap = error === null || gone || !delivery.secret ? undefined : RETRY_GAPS[delivery.attempts];
    const backOffMs = (gap ?? 0) * configOf(this.env).FOXGATE_WEBHOOK_RETRY_MS * (0.9 + Math.random() * 0.2);
    const waitMs = Math.round(Math.max(backOffMs, Math.min(retryAfterMs, LONGEST_RETRY_AFTER_MS)));
    const unsent = gap ? "pending" : "failed";
    return [
      statement(
        this.env,
        `UPDATE deliveries SET status = ?2, attempts = ?3, statusCode = ?4, error = ?5, lastAttemptAt = ?6, nextAttemptAt = ?7
         WHERE id = ?1`,
        delivery.id,
        error === null ? "delivered" : unsent,
        delivery.attempts + 1,
        statusCode,
        error,
        Date.now(),
        gap ? Date.now() + waitMs : null,
      ),
      // A task's own callbackUrl being gone says nothing about the webhook.
      ...(gone ? [statement(this.env, DISABLE_SQL, delivery.webhookId, delivery.url)] : []),
    ];
  }
}
