import type { RunMode } from "../../../../protocol/tasks.ts";
import type { Needs } from "../../services/pools/pools.ts";

export interface Queued {
  id: string;
  seq: number;
  accountId: string;
  needs: Needs<RunMode>;
  host: string | null;
  otherHosts?: string[];
}

/** An account's waiting tasks of one kind. */
export interface Backlog {
  accountId: string;
  kind: string;
}

/** Tasks of one kind can run in the same places. The text is stored, and parses back into the needs. */
export const kindOf = ({ slot, engine, capabilities }: Needs): string => JSON.stringify({ slot, engine, capabilities });

const LINE = "accountId = ?1 AND kind = ?2 AND host = ?3";
const lineOf = ({ accountId, needs, host }: Queued): string[] => [accountId, kindOf(needs), host ?? ""];

const NEXT_SQL = `
  WITH passed AS (SELECT value FROM json_each(?3))
  SELECT id FROM queue INDEXED BY queue_heads WHERE accountId = ?1 AND kind = ?2 AND turn IS NOT NULL
    AND host NOT IN passed AND NOT EXISTS (SELECT 1 FROM json_each(otherHosts) WHERE value IN passed)
  ORDER BY turn LIMIT 1`;

/**
 * The waiting tasks, in the object's SQLite: one line for each account, kind and host. Only the head of a line has a
 * turn, so finding the next task never walks past those that cannot run, and hosts take turns.
 */
export class TaskLines {
  readonly #sql: SqlStorage;
  #turn: number;

  constructor(sql: SqlStorage) {
    this.#sql = sql;
    const last = "SELECT coalesce(max(turn), 0) AS turn FROM queue WHERE turn IS NOT NULL";
    this.#turn = sql.exec<{ turn: number }>(last).one().turn;
  }

  backlogs(): (Backlog & { size: number })[] {
    const sql = "SELECT accountId, kind, count(*) AS size FROM queue GROUP BY accountId, kind";
    return this.#sql.exec<{ accountId: string; kind: string; size: number }>(sql).toArray();
  }

  add(task: Queued): void {
    this.#sql.exec(
      `INSERT INTO queue SELECT ?1, ?2, ?3, ?4, ?5, ?6, iif(EXISTS (SELECT 1 FROM queue WHERE ${LINE}), NULL, ?7)`,
      ...lineOf(task),
      task.id,
      task.seq,
      task.otherHosts ? JSON.stringify(task.otherHosts) : null,
      ++this.#turn,
    );
  }

  remove(task: Queued): void {
    const line = lineOf(task);
    const sql = `DELETE FROM queue WHERE ${LINE} AND seq = ?4 RETURNING turn`;
    if (this.#sql.exec(sql, ...line, task.seq).one().turn === null) return;
    const promotion = `UPDATE queue SET turn = ?4 WHERE ${LINE} AND seq = (SELECT min(seq) FROM queue WHERE ${LINE})`;
    this.#sql.exec(promotion, ...line, ++this.#turn);
  }

  /** The id of the task whose turn it is, among those that name none of these hosts. */
  next({ accountId, kind }: Backlog, passedHosts: string[]): string | undefined {
    return this.#sql.exec<{ id: string }>(NEXT_SQL, accountId, kind, JSON.stringify(passedHosts)).toArray()[0]?.id;
  }
}
