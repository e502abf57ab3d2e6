import type { Identity } from "../../../../protocol/browser-options.ts";
import { PROFILE_LIMITS, type Profile, type ProfileChanges } from "../../../../protocol/profiles.ts";
import { isoTime, isoTimeOrNull, type SqlValue, statement, violates } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { ApiError } from "../../platform/errors.ts";
import { blobWeight, countStored, textWeight } from "../accounts/allowance.ts";
import type { CustomerContext } from "../accounts/customer.ts";
import { maskProxies, openProxies } from "./proxies.ts";
import type { profiles } from "./tables.ts";

type StoredRow = typeof profiles.$inferSelect;
export type ProfileRow = Omit<StoredRow, `folded${string}` | "turn" | "fingerprint"> & {
  heldBy: string | null;
  hasFingerprint: number;
};
export type Columns = Partial<StoredRow>;

/** The open session that holds the row's profile. */
export const HOLDER_SQL = "(SELECT s.id FROM sessions s WHERE s.profileId = profiles.id AND s.closedAt IS NULL)";

export const ROW_SQL = `seq, id, accountId, name, tags, notes, identity, proxies, rotation, stateKey, stateBytes,
  stateSavedAt, createdAt, updatedAt, fingerprint IS NOT NULL AS hasFingerprint, ${HOLDER_SQL} AS heldBy`;

/** What a row and its indexes take beside its text. */
const ROW_BYTES = 500;

export const FINGERPRINT_SQL = "SELECT fingerprint FROM profiles WHERE id = ?1";

/** Lower case comes first for ẞ, whose own upper case is not that of ß. */
export const fold = (text: string): string =>
  text.toWellFormed().normalize("NFKC").toLowerCase().toUpperCase().normalize("NFKC").trim();

export const noSuchProfile = (): ApiError =>
  new ApiError("not_found", "There is no such profile. Check its id or name.");

export const profileHeld = (sessionId: string): ApiError =>
  new ApiError("profile_in_use", "A session holds this profile and will write its state back. Close it first.", {
    sessionId,
  });

const nameTaken = (): ApiError =>
  new ApiError("conflict", "Another profile has this name, perhaps in another letter case. Choose a different one.", {
    field: "name",
  });

/** The account's profiles for some ids or names, in one query. `columns` may name any of the table's. */
export async function lookUp<Row>(
  { env, caller }: CustomerContext,
  references: readonly string[],
  columns: string,
): Promise<Map<string, Row>> {
  const distinct = [...new Set(references)];
  const sql = `
    SELECT w.key AS position, p.* FROM json_each(?1) w CROSS JOIN (SELECT seq AS found, ${columns} FROM profiles) p
    ON p.found = coalesce(
      (SELECT seq FROM profiles WHERE id = w.value ->> 0 AND accountId = ?2),
      (SELECT seq FROM profiles WHERE accountId = ?2 AND foldedName = w.value ->> 1))`;
  const wanted = JSON.stringify(distinct.map((reference) => [reference.toWellFormed(), fold(reference)]));
  const { results } = await statement(env, sql, wanted, caller.account.id).all<Row & { position: number }>();
  return new Map(results.map((row) => [distinct[row.position] as string, row]));
}

export async function findProfile(context: CustomerContext, reference: string): Promise<ProfileRow> {
  const row = (await lookUp<ProfileRow>(context, [reference], ROW_SQL)).get(reference);
  if (!row) throw noSuchProfile();
  return row;
}

export async function profileView(env: Env, row: ProfileRow): Promise<Profile> {
  const identity: Identity = JSON.parse(row.identity);
  return {
    id: row.id,
    name: row.name,
    tags: JSON.parse(row.tags),
    notes: row.notes,
    os: identity.os ?? null,
    locale: identity.locale ?? null,
    timezone: identity.timezone ?? null,
    geolocation: identity.geolocation ?? null,
    viewport: identity.viewport ?? null,
    colorScheme: identity.colorScheme ?? null,
    proxies: maskProxies(await openProxies(env, row)),
    rotation: row.rotation,
    heldBy: row.heldBy,
    hasFingerprint: row.hasFingerprint === 1,
    stateBytes: row.stateBytes,
    stateSavedAt: isoTimeOrNull(row.stateSavedAt),
    createdAt: isoTime(row.createdAt),
    updatedAt: isoTime(row.updatedAt),
  };
}

function labelColumns({ name, tags, notes, rotation }: ProfileChanges): Columns {
  const distinctTags = tags?.filter((tag, at) => tags.findIndex((other) => fold(other) === fold(tag)) === at);
  return {
    ...(name !== undefined && { name, foldedName: fold(name) }),
    ...(distinctTags && { tags: JSON.stringify(distinctTags), foldedTags: `\n${distinctTags.map(fold).join("\n")}\n` }),
    ...(notes !== undefined && { notes: notes?.toWellFormed() ?? "", foldedNotes: fold(notes ?? "") }),
    ...(rotation && { rotation }),
  };
}

/** A JSON merge patch in which an object, such as a position, replaces the old one whole. */
function identityPatch({ os, locale, timezone, geolocation, viewport, colorScheme }: ProfileChanges): string {
  return JSON.stringify({
    os,
    locale,
    timezone,
    geolocation: geolocation && { accuracy: null, ...geolocation },
    viewport: viewport && { deviceScaleFactor: null, mobile: null, ...viewport },
    colorScheme,
  });
}

async function writeRow(env: Env, sql: string, values: SqlValue[]): Promise<ProfileRow | null> {
  try {
    return await statement(env, `${sql} RETURNING ${ROW_SQL}`, ...values).first<ProfileRow>();
  } catch (error) {
    throw violates(error, "profiles.foldedName") ? nameTaken() : error;
  }
}

/** `stored` has the id, and whatever is sealed under it. */
export async function insertProfile(
  context: CustomerContext,
  settings: ProfileChanges & { name: string },
  stored: Columns & { id: string },
): Promise<ProfileRow> {
  const { env, caller } = context;
  const { tags = [], notes = "", rotation = "round_robin" } = settings;
  const now = Date.now();
  const labels = labelColumns({ name: settings.name, tags, notes, rotation });
  const columns = { ...labels, stateBytes: 0, createdAt: now, updatedAt: now, ...stored };
  await countStored(
    context,
    ROW_BYTES + textWeight(...Object.values(columns), columns.name) + blobWeight(columns.stateBytes, true),
  );
  const names = Object.keys(columns);
  const sql = `
    INSERT INTO profiles (accountId, identity, ${names.join(", ")})
    SELECT ?1, json_patch('{}', ?2), ${names.map((_, at) => `?${at + 3}`).join(", ")}
    WHERE (SELECT count(*) FROM profiles WHERE accountId = ?1) < ${PROFILE_LIMITS.perAccount}
      AND EXISTS (SELECT 1 FROM accounts WHERE id = ?1 AND deletedAt IS NULL)`;
  const row = await writeRow(env, sql, [caller.account.id, identityPatch(settings), ...Object.values(columns)]);
  if (row) return row;
  throw new ApiError("conflict", `An account may have ${PROFILE_LIMITS.perAccount} profiles. Delete some first.`);
}

/** Writes only what is given, so that changes to different fields never undo each other. */
export async function updateProfile(
  env: Env,
  id: string,
  changes: ProfileChanges,
  stored: Columns = {},
): Promise<ProfileRow> {
  const columns = { ...labelColumns(changes), updatedAt: Date.now(), ...stored };
  const assignments = Object.keys(columns).map((name, at) => `${name} = ?${at + 3}`);
  const sql = `UPDATE profiles SET identity = json_patch(identity, ?2), ${assignments.join(", ")} WHERE id = ?1`;
  const row = await writeRow(env, sql, [id, identityPatch(changes), ...Object.values(columns)]);
  if (!row) throw noSuchProfile();
  return row;
}
