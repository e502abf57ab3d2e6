import type { Payload } from "../../../../protocol/jobs.ts";
import type { Phase, PoolJob } from "./jobs.ts";
import { migratePool } from "./pool-schema.ts";
import { type Counted, PoolUsage } from "./pool-usage.ts";

/** What an end counts as beside its result, so that many small ones pause dispatch too. */
const ENDING_BYTES = 2000;

type Row = { seq: number; bytes: number; state: string; result?: string | null };
type StoredPhase = Exclude<Phase, "running">;

/** Whether a node holds it. There are no more such jobs than slots. */
const isOnNode = ({ kind, phase }: PoolJob): boolean =>
  phase === "running" || (kind === "session" && phase !== "ended");

const resultOf = (job: PoolJob): Payload | undefined => (job.kind === "task" ? job.ending?.result : undefined);

export const bytesOf = (payload: Payload | null | undefined): number =>
  payload && "inline" in payload ? payload.inline.length : 0;

const stateOf = ({ seq: _seq, bytes: _bytes, ...job }: PoolJob): string =>
  JSON.stringify({ ...job, ending: job.ending && { ...job.ending, result: undefined } });

function jobOf({ seq, bytes, state, result }: Row): PoolJob {
  const job = Object.assign(JSON.parse(state), { seq, bytes });
  if (result) job.ending.result = JSON.parse(result);
  return job;
}

const counted = ({ accountId, phase, kind, bytes }: PoolJob): Counted => ({
  accountId,
  phase,
  isSession: kind === "session",
  bytes,
});

/**
 * The pool's live jobs and its alarm. Only jobs on nodes, and ends that are not yet saved, are in memory. Any other is
 * read from its row each time, so such a job must be read again after an `await`.
 */
export class PoolStore {
  readonly usage = new PoolUsage();
  readonly #storage: DurableObjectStorage;
  readonly #inMemory = new Map<string, PoolJob>();
  #lastSeq = 0;
  #alarmAt = Number.POSITIVE_INFINITY;

  constructor(storage: DurableObjectStorage) {
    this.#storage = storage;
    migratePool(storage);
    // Only a job on a node has no `dueAt` in its row.
    const rows = storage.sql.exec<{
      seq: number;
      accountId: string;
      phase: Phase;
      bytes: number;
      state: string | null;
    }>("SELECT seq, accountId, phase, bytes, iif(dueAt IS NULL, state, NULL) AS state FROM jobs ORDER BY seq");
    for (const { seq, accountId, phase, bytes, state } of rows) {
      const job = state === null ? undefined : jobOf({ seq, bytes, state });
      if (job) this.#inMemory.set(job.id, job);
      this.usage.count({ accountId, phase, bytes, isSession: job?.kind === "session" }, 1);
      this.#lastSeq = seq;
    }
  }

  /** An ended job that is read from its row comes without its result. */
  get(id: string): PoolJob | undefined {
    return this.#inMemory.get(id) ?? this.#read("WHERE id = ?", id)[0];
  }

  onNodes(): PoolJob[] {
    return [...this.#inMemory.values().filter(isOnNode)];
  }

  /** Up to `limit` jobs in a phase whose time has come. */
  due(phase: StoredPhase, limit: number): PoolJob[] {
    return this.#read("WHERE phase = ? AND dueAt <= ? ORDER BY dueAt LIMIT ?", phase, Date.now(), limit);
  }

  nextDueAt(phase: StoredPhase): number {
    const sql = "SELECT dueAt FROM jobs WHERE phase = ? AND dueAt IS NOT NULL ORDER BY dueAt LIMIT 1";
    return this.#storage.sql.exec<{ dueAt: number }>(sql, phase).toArray()[0]?.dueAt ?? Number.POSITIVE_INFINITY;
  }

  /** Some of an account's tasks in a phase. It reads past those of other accounts, so it is for the operator's use. */
  tasksOf(accountId: string, phase: StoredPhase, limit: number): PoolJob[] {
    return this.#read("WHERE phase = ? AND dueAt IS NOT NULL AND accountId = ? LIMIT ?", phase, accountId, limit);
  }

  oldestQueued(): PoolJob | undefined {
    return this.usage.total.queued > 0 ? this.#read("WHERE phase = 'queued' ORDER BY seq LIMIT 1")[0] : undefined;
  }

  /** The oldest saved ends, with their results: at most `limit`, and only as many as it takes to reach `bytes`. */
  savedEnds(limit: number, bytes: number): PoolJob[] {
    const sql = `
      SELECT j.seq, j.bytes, j.state, j.result FROM (
        SELECT seq, sum(bytes) OVER (ORDER BY dueAt, seq) - bytes AS before
        FROM (SELECT seq, dueAt, bytes FROM jobs WHERE phase = 'ended' AND dueAt IS NOT NULL ORDER BY dueAt LIMIT ?)
      ) e CROSS JOIN jobs j ON j.seq = e.seq WHERE e.before < ?`;
    return this.#storage.sql.exec<Row>(sql, limit, bytes).toArray().map(jobOf);
  }

  insert<Job extends PoolJob>(fields: Omit<Job, "seq" | "bytes">, spec: Payload | null): Job {
    const job = { ...fields, seq: ++this.#lastSeq, bytes: bytesOf(spec) } as Job;
    const { seq, id, accountId, phase, bytes } = job;
    const row = [
      seq,
      id,
      accountId,
      phase,
      isOnNode(job) ? null : job.dueAt,
      bytes,
      stateOf(job),
      JSON.stringify(spec),
    ];
    this.#storage.sql.exec("INSERT INTO jobs VALUES (?, ?, ?, ?, ?, ?, ?, NULL, ?)", ...row);
    if (isOnNode(job)) this.#inMemory.set(id, job);
    this.usage.count(counted(job), 1);
    this.wakeBy(job.dueAt);
    return job;
  }

  specOf({ seq }: PoolJob): Payload {
    return JSON.parse(this.#storage.sql.exec<{ spec: string }>("SELECT spec FROM jobs WHERE seq = ?", seq).one().spec);
  }

  /** Changes the job in memory only, where it stays at least until `save`. An ending must be set first. */
  setPhase(job: PoolJob, phase: Phase): void {
    this.usage.count(counted(job), -1);
    job.phase = phase;
    if (phase === "ended") job.bytes = bytesOf(resultOf(job)) + (job.attempt > 0 ? ENDING_BYTES : 0);
    this.usage.count(counted(job), 1);
    this.#inMemory.set(job.id, job);
  }

  save(job: PoolJob): void {
    const result = resultOf(job);
    this.#storage.sql.exec(
      `UPDATE jobs SET phase = ?1, dueAt = ?2, bytes = ?3, state = ?4, result = coalesce(?5, result),
         spec = iif(?1 = 'ended', NULL, spec) WHERE seq = ?6`,
      job.phase,
      isOnNode(job) ? null : job.dueAt,
      job.bytes,
      stateOf(job),
      result ? JSON.stringify(result) : null,
      job.seq,
    );
    if (!isOnNode(job)) this.#inMemory.delete(job.id);
    if (job.phase !== "ended") this.wakeBy(job.dueAt);
  }

  delete(job: PoolJob): void {
    this.#inMemory.delete(job.id);
    const deleted = this.#storage.sql.exec("DELETE FROM jobs WHERE seq = ? RETURNING seq", job.seq).toArray();
    if (deleted.length > 0) this.usage.count(counted(job), -1);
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

  #read(clauses: string, ...values: SqlStorageValue[]): PoolJob[] {
    return this.#storage.sql
      .exec<Row>(`SELECT seq, bytes, state FROM jobs ${clauses}`, ...values)
      .toArray()
      .map(jobOf);
  }
}
