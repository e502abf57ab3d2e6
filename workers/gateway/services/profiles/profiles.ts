import type { Deleted, Page } from "../../../../protocol/common.ts";
import {
  type BulkDeletion,
  PROFILE_ID_PREFIX,
  type Profile,
  type ProfileChanges,
  type ProfileFilter,
  type ProfileRequest,
} from "../../../../protocol/profiles.ts";
import { statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { newId } from "../../platform/ids.ts";
import { bytesSql, rowsThatFit, type SizedRow, seqBefore, toPage } from "../../platform/paging.ts";
import { countStored, textWeight } from "../accounts/allowance.ts";
import type { CustomerContext } from "../accounts/customer.ts";
import { openProxies, resolveProxies, sealProxies } from "./proxies.ts";
import { discardAll } from "./state.ts";
import {
  type Columns,
  findProfile,
  fold,
  HOLDER_SQL,
  insertProfile,
  lookUp,
  type ProfileRow,
  profileHeld,
  profileView,
  ROW_SQL,
  updateProfile,
} from "./store.ts";

/** Each profile's proxies are opened to be shown. */
const LONGEST_PAGE = 200;
const SIZE_SQL = `seq, ${bytesSql(["name", "tags", "notes", "identity", "proxies"])} AS bytes`;

// instr, because D1 takes no LIKE pattern over 50 bytes.
const listSql = (columns: string): string => `
  SELECT ${columns} FROM profiles INDEXED BY profiles_by_account
  WHERE accountId = ?1 AND seq < ?2 AND instr(foldedTags, ?3) > 0
    AND NOT EXISTS (SELECT 1 FROM json_each(?4) w WHERE instr(foldedName || foldedTags || foldedNotes, w.value) = 0)
  ORDER BY seq DESC LIMIT ?5`;

const WANTED_SQL = "id IN (SELECT value FROM json_each(?1))";

/** Deletes the profiles that no session holds, and gives the holders of the others. */
async function deleteUnheld(env: Env, ids: string[]): Promise<Map<string, string>> {
  const wanted = JSON.stringify(ids);
  const [, left] = await env.DB.batch<{ id: string; heldBy: string }>([
    statement(env, `DELETE FROM profiles WHERE ${WANTED_SQL} AND ${HOLDER_SQL} IS NULL`, wanted),
    statement(env, `SELECT id, ${HOLDER_SQL} AS heldBy FROM profiles WHERE ${WANTED_SQL}`, wanted),
  ]);
  const holders = new Map(left?.results.map(({ id, heldBy }) => [id, heldBy]));
  await Promise.all(ids.filter((id) => !holders.has(id)).map((id) => discardAll(env, id)));
  return holders;
}

export async function createProfile(context: CustomerContext, request: ProfileRequest): Promise<Profile> {
  const { env } = context;
  const id = newId(PROFILE_ID_PREFIX);
  const proxies = await sealProxies(env, id, resolveProxies(request.proxies ?? [], []));
  return profileView(env, await insertProfile(context, request, { id, proxies }));
}

export async function listProfiles({ env, caller }: CustomerContext, query: ProfileFilter): Promise<Page<Profile>> {
  const asked = Math.min(query.limit, LONGEST_PAGE);
  const tag = query.tag ? `\n${fold(query.tag)}\n` : "\n";
  const words = JSON.stringify(fold(query.search ?? "").match(/\S+/g) ?? []);
  const list = (columns: string, rows: number): D1PreparedStatement =>
    statement(env, listSql(columns), caller.account.id, seqBefore(query.cursor), tag, words, rows);
  const limit = rowsThatFit((await list(SIZE_SQL, asked).all<SizedRow>()).results, asked);
  const page = toPage((await list(ROW_SQL, limit + 1).all<ProfileRow>()).results, limit, (row) =>
    profileView(env, row),
  );
  return { ...page, items: await Promise.all(page.items) };
}

export const readProfile = async (context: CustomerContext, reference: string): Promise<Profile> =>
  profileView(context.env, await findProfile(context, reference));

/** Labels are stored twice: as given, and folded. */
const weightOf = ({ name, tags, notes, proxies }: Pick<ProfileRow, "name" | "tags" | "notes" | "proxies">): number =>
  textWeight(name, name, tags, tags, notes, notes, proxies);

export async function changeProfile(
  context: CustomerContext,
  reference: string,
  changes: ProfileChanges,
): Promise<Profile> {
  const { env } = context;
  const row = await findProfile(context, reference);
  const stored: Columns = {};
  if (changes.proxies) {
    stored.proxies = await sealProxies(env, row.id, resolveProxies(changes.proxies, await openProxies(env, row)));
  }
  if (changes.os && changes.os !== JSON.parse(row.identity).os) stored.fingerprint = null;
  const after = {
    name: changes.name ?? row.name,
    tags: changes.tags ? JSON.stringify(changes.tags) : row.tags,
    notes: changes.notes ?? row.notes,
    proxies: stored.proxies ?? row.proxies,
  };
  await countStored(context, weightOf(after) - weightOf(row));
  return profileView(env, await updateProfile(env, row.id, changes, stored));
}

export async function forgetFingerprint(context: CustomerContext, reference: string): Promise<Profile> {
  const { id } = await findProfile(context, reference);
  return profileView(context.env, await updateProfile(context.env, id, {}, { fingerprint: null }));
}

export async function deleteProfile(context: CustomerContext, reference: string): Promise<Deleted> {
  const { id } = await findProfile(context, reference);
  const holder = (await deleteUnheld(context.env, [id])).get(id);
  if (holder) throw profileHeld(holder);
  return { id, deleted: true };
}

export async function deleteProfiles(context: CustomerContext, asked: string[]): Promise<BulkDeletion> {
  const references = [...new Set(asked)];
  const found = await lookUp<{ id: string }>(context, references, "id");
  const ids = [...new Set([...found.values()].map(({ id }) => id))];
  const holders = await deleteUnheld(context.env, ids);
  const skipped = references.flatMap((reference): BulkDeletion["skipped"] => {
    const row = found.get(reference);
    if (!row) return [{ id: reference, reason: "not_found" }];
    return holders.has(row.id) ? [{ id: reference, reason: "profile_in_use" }] : [];
  });
  return { deleted: ids.filter((id) => !holders.has(id)), skipped };
}
