import type { Activity } from "../../../../protocol/accounts.ts";
import type { Payload } from "../../../../protocol/jobs.ts";
import type { Phase, PoolJob } from "./jobs.ts";

/** Step n brings the storage from version n to n + 1. Steps are only ever added. */
const MIGRATIONS = ["CREATE TABLE jobs (seq INTEGER PRIMARY KEY, state TEXT NOT NULL, spec TEXT)"];

function migrate(storage: DurableObjectStorage): void {
  const version = storage.kv.get<number>("schemaVersion") ?? 0;
  if (version > MIGRATIONS.length) throw new Error("This pool's storage was written by a newer version of Foxgate.");
  if (version === MIGRATIONS.length) return;
  storage.transactionSync(() => {
    for (const step of MIGRATIONS.slice(version)) storage.sql.exec(step);
    storage.kv.put("schemaVersion", MIGRATIONS.length);
  });
}

const noActivity = (): Activity => ({ queued: 0, running: 0, sessions: 0 });

/**
 * The pool's live jobs and its alarm. Jobs are read into memory when the object wakes and written through from then on,
 * so the table needs no index and dispatch runs no query but the one that fetches a spec.
 */
export class PoolStore {
  readonly totals = noActivity();
  readonly #storage: DurableObjectStorage;
  readonly #jobs = new Map<string, PoolJob>();
  readonly #rowOf = new Map<string, number>();
  readonly #activity = new Map<string, Activity>();
  #lastRow = 0;
  #alarmAt = Number.POSITIVE_INFINITY;

  constructor(storage: DurableObjectStorage) {
    this.#storage = storage;
    migrate(storage);
    for (const { seq, state } of storage.sql.exec<{ seq: number; state: string }>("SELECT seq, state FROM jobs")) {
      this.#lastRow = seq;
      this.#remember(JSON.parse(state), seq);
    }
  }

  get(id: string): PoolJob | undefined {
    return this.#jobs.get(id);
  }

  all(): MapIterator<PoolJob> {
    return this.#jobs.values();
  }

  activityOf(accountId: string): Activity {
    return this.#activity.get(accountId) ?? noActivity();
  }

  insert(job: PoolJob, spec: Payload | null): void {
    const row = ++this.#lastRow;
    this.#storage.sql.exec("INSERT INTO jobs VALUES (?, ?, ?)", row, JSON.stringify(job), JSON.stringify(spec));
    this.#remember(job, row);
    this.wakeBy(job.dueAt);
  }

  specOf(job: PoolJob): Payload {
    const rows = this.#storage.sql.exec<{ spec: string }>(
      "SELECT spec FROM jobs WHERE seq = ?",
      this.#rowOf.get(job.id),
    );
    return JSON.parse(rows.one().spec);
  }

  /** Changes the job in memory only. `save` makes that durable. */
  setPhase(job: PoolJob, phase: Phase): void {
    this.#count(job, -1);
    job.phase = phase;
    this.#count(job, 1);
  }

  save(job: PoolJob): void {
    if (!this.#jobs.has(job.id)) return;
    this.#storage.sql.exec("UPDATE jobs SET state = ? WHERE seq = ?", JSON.stringify(job), this.#rowOf.get(job.id));
    this.wakeBy(job.dueAt);
  }

  delete(job: PoolJob): void {
    if (!this.#jobs.delete(job.id)) return;
    this.#storage.sql.exec("DELETE FROM jobs WHERE seq = ?", this.#rowOf.get(job.id));
    this.#rowOf.delete(job.id);
    this.#count(job, -1);
  }

  /** The alarm only ever moves earlier here, so most changes to a job cost no alarm write. */
  wakeBy(at: number): void {
    if (at >= this.#alarmAt) return;
    this.#alarmAt = at;
    void this.#storage.setAlarm(Math.max(at, Date.now()));
  }

  /** Says what the alarm is set to: null once it has fired. */
  alarmIs(at: number | null): void {
    this.#alarmAt = at ?? Number.POSITIVE_INFINITY;
  }

  #remember(job: PoolJob, row: number): void {
    this.#jobs.set(job.id, job);
    this.#rowOf.set(job.id, row);
    this.#count(job, 1);
  }

  #count(job: PoolJob, change: 1 | -1): void {
    if (job.phase === "ended") return;
    const taskField = job.phase === "running" ? "running" : "queued";
    const field = job.kind === "session" ? "sessions" : taskField;
    const activity = this.activityOf(job.accountId);
    activity[field] += change;
    this.totals[field] += change;
    if (activity.queued + activity.running + activity.sessions === 0) this.#activity.delete(job.accountId);
    else this.#activity.set(job.accountId, activity);
  }
}
