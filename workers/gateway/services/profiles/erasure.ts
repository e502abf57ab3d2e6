import { runBatch, statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { deleteUnder } from "../jobs/payloads.ts";
import { folderOf } from "./state.ts";

const PROFILES_PER_STEP = 25;

const SOME_SQL = `SELECT id FROM profiles WHERE accountId = ?1 LIMIT ${PROFILES_PER_STEP}`;
const DELETE_SQL = "DELETE FROM profiles WHERE id IN (SELECT value FROM json_each(?1))";

/** One step in erasing a deleted account's profiles. True once none is left. */
export async function eraseProfiles(env: Env, accountId: string): Promise<boolean> {
  const ids = (await statement(env, SOME_SQL, accountId).all<{ id: string }>()).results.map(({ id }) => id);
  if (ids.length === 0) return true;
  // Before, so that a failure leaves the rows that lead to the objects; and after, for a save that came between.
  await Promise.all(ids.map((id) => deleteUnder(env, folderOf(id))));
  await runBatch(env, [statement(env, DELETE_SQL, JSON.stringify(ids))]);
  await Promise.all(ids.map((id) => deleteUnder(env, folderOf(id))));
  return ids.length < PROFILES_PER_STEP;
}
