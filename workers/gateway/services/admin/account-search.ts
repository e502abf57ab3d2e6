import type { Page } from "../../../../protocol/common.ts";
import { statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { type PageQuery, seqBefore, toPage, writeCursor } from "../../platform/paging.ts";
import type { AccountRow } from "../accounts/tables.ts";
import { fold } from "../profiles/store.ts";

// SQLite folds the case of ASCII alone, and D1 takes no LIKE pattern over 50 bytes, so names are compared here.
const ROWS_PER_READ = 5000;
/** A request examines this many accounts, and leaves the rest to its cursor. */
const SEARCHED_ROWS = 50_000;

const LABELS_SQL = `
  SELECT seq, name, email FROM accounts WHERE seq < ?1 AND deletedAt IS NULL ORDER BY seq DESC LIMIT ${ROWS_PER_READ}`;
const BY_ID_SQL = "SELECT * FROM accounts WHERE id = ?1 AND deletedAt IS NULL";
const BY_SEQ_SQL = `
  SELECT * FROM accounts WHERE seq IN (SELECT value FROM json_each(?1)) AND deletedAt IS NULL ORDER BY seq DESC`;

type Labels = Pick<AccountRow, "seq" | "name" | "email">;

/** The account with this id, or else those with the text in their name or email, newest first. */
export async function searchAccounts(env: Env, text: string, { limit, cursor }: PageQuery): Promise<Page<AccountRow>> {
  let before: number | undefined = seqBefore(cursor);
  const byId = await statement(env, BY_ID_SQL, text.toWellFormed().toLowerCase()).first<AccountRow>();
  if (byId) return { items: [byId], nextCursor: null };
  const wanted = fold(text);
  const matches: Labels[] = [];
  for (let read = 0; before !== undefined && read < SEARCHED_ROWS && matches.length <= limit; read += ROWS_PER_READ) {
    const { results }: D1Result<Labels> = await statement(env, LABELS_SQL, before).all<Labels>();
    matches.push(...results.filter(({ name, email }) => [name, email ?? ""].some((one) => fold(one).includes(wanted))));
    before = results[ROWS_PER_READ - 1]?.seq;
  }
  const page = toPage(matches, limit, ({ seq }) => seq);
  const { results: items } = await statement(env, BY_SEQ_SQL, JSON.stringify(page.items)).all<AccountRow>();
  return { items, nextCursor: page.nextCursor ?? (before === undefined ? null : writeCursor([before])) };
}
