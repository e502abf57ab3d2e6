import type { StorageState } from "../../../../protocol/actions.ts";
import { type Bytes, fromUtf8, randomHex, toUtf8 } from "../../../../protocol/encoding.ts";
import { PROFILE_LIMITS } from "../../../../protocol/profiles.ts";
import { openedLength, type SealingKey, seal, unseal } from "../../../../protocol/sealing.ts";
import { runBatch, statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { ApiError, unavailable } from "../../platform/errors.ts";
import { logError } from "../../platform/log.ts";
import { currentGeneration, sealingKey } from "../../platform/secrets.ts";
import { reseal } from "./sealing.ts";
import { type Columns, HOLDER_SQL, noSuchProfile, type ProfileRow, profileHeld } from "./store.ts";

// A profile's row points at its state in R2. Moving the pointer is the one step that changes the state.

export type StatePointer = Pick<ProfileRow, "id" | "stateKey" | "stateBytes" | "stateSavedAt" | "heldBy">;
type StateColumns = Required<Pick<Columns, "stateKey" | "stateBytes" | "stateSavedAt">>;

export const EMPTY_STATE: StorageState = { cookies: [], origins: [] };
const NO_STATE: StateColumns = { stateKey: null, stateBytes: 0, stateSavedAt: null };
const READ_ATTEMPTS = 10;
const CHANGE_ATTEMPTS = 40;

const POINTER_SQL = `SELECT id, stateKey, stateBytes, stateSavedAt, ${HOLDER_SQL} AS heldBy FROM profiles WHERE id = ?1`;
const MOVE_SQL = "UPDATE profiles SET stateKey = ?2, stateBytes = ?3, stateSavedAt = ?4 WHERE id = ?1";
const CUSTOMER_MOVE_SQL = `${MOVE_SQL} AND (stateKey IS ?2 OR (stateKey IS ?5 AND ${HOLDER_SQL} IS NULL))`;
const SESSION_MOVE_SQL = `${MOVE_SQL} AND ${HOLDER_SQL} = ?5`;
const RESEAL_SQL = "UPDATE profiles SET stateKey = ?2 WHERE id = ?1 AND stateKey IN (?2, ?3)";

export const folderOf = (id: string): string => `profiles/${id}/`;

/** An object's name ends in the generation of the master key that it is sealed under, unless that is the first. */
export const stateGeneration = (objectName: string): number => Number(/\.(\d+)$/.exec(objectName)?.[1] ?? 0);

export const stateSealingKey = (env: Env, id: string, object: R2Object): Promise<SealingKey> =>
  sealingKey(env, id, stateGeneration(object.key));

/** A leftover object is sealed and unreachable, and goes with its profile. It must not fail a change that was made. */
export async function discard(env: Env, key: string | null | undefined): Promise<void> {
  if (key) await env.BLOBS.delete(key).catch((error: unknown) => logError("could not delete a profile's state", error));
}

export async function discardAll(env: Env, id: string): Promise<void> {
  try {
    const { objects } = await env.BLOBS.list({ prefix: folderOf(id) });
    if (objects.length > 0) await env.BLOBS.delete(objects.map(({ key }) => key));
  } catch (error) {
    logError("could not delete a profile's state", error);
  }
}

async function putSealed(env: Env, id: string, sealed: Bytes, generation: number): Promise<StateColumns> {
  const stateKey = `${folderOf(id)}state-${randomHex(8)}${generation === 0 ? "" : `.${generation}`}`;
  await env.BLOBS.put(stateKey, sealed);
  return { stateKey, stateBytes: openedLength(sealed.length), stateSavedAt: Date.now() };
}

/** Stores a state that nothing points at yet. */
export async function putState(env: Env, id: string, state: StorageState): Promise<StateColumns> {
  if (state.cookies.length + state.origins.length === 0) return NO_STATE;
  const plain = toUtf8(JSON.stringify(state));
  const limitBytes = PROFILE_LIMITS.stateBytes;
  if (plain.length > limitBytes) {
    const message = `A profile's state may take ${limitBytes / 2 ** 20} MiB. Clear some of it first.`;
    throw new ApiError("too_large", message, { limitBytes });
  }
  const generation = await currentGeneration(env);
  return putSealed(env, id, await seal(await sealingKey(env, id, generation), plain), generation);
}

export const readPointer = (env: Env, id: string): Promise<StatePointer | null> =>
  statement(env, POINTER_SQL, id).first<StatePointer>();

/** The sealed state and the pointer that led to it, which is a newer one if a save came between. */
export async function fetchState(env: Env, known: StatePointer): Promise<[R2ObjectBody | null, StatePointer]> {
  let pointer: StatePointer | null = known;
  for (let attempt = 0; attempt < READ_ATTEMPTS; attempt++) {
    if (pointer.stateKey === null) return [null, pointer];
    const object = await env.BLOBS.get(pointer.stateKey);
    if (object) return [object, pointer];
    pointer = await readPointer(env, known.id);
    if (!pointer) throw noSuchProfile();
  }
  throw unavailable();
}

/** The state's JSON, or null if there is none. */
export async function openState(env: Env, known: StatePointer): Promise<[Bytes | null, StatePointer]> {
  const [object, pointer] = await fetchState(env, known);
  return [
    object && (await unseal(await stateSealingKey(env, known.id, object), new Uint8Array(await object.arrayBuffer()))),
    pointer,
  ];
}

export async function readState(env: Env, known: StatePointer): Promise<[StorageState, StatePointer]> {
  const [json, pointer] = await openState(env, known);
  return [json ? JSON.parse(fromUtf8(json)) : EMPTY_STATE, pointer];
}

/**
 * Changes the state of a profile that no session holds. If another change comes first, `change` runs again on top of
 * it. With null for `change`, the state is dropped unread.
 */
export async function changeState(
  env: Env,
  known: StatePointer,
  change: ((state: StorageState) => StorageState) | null,
): Promise<[StorageState, StatePointer]> {
  const { id } = known;
  let pointer: StatePointer | null = known;
  for (let attempt = 1; attempt <= CHANGE_ATTEMPTS; attempt++) {
    if (pointer.heldBy) throw profileHeld(pointer.heldBy);
    const [before, old]: [StorageState, StatePointer] = change ? await readState(env, pointer) : [EMPTY_STATE, pointer];
    const state = change?.(before) ?? EMPTY_STATE;
    const next = await putState(env, id, state);
    const values = [next.stateKey, next.stateBytes, next.stateSavedAt, old.stateKey];
    const [moved] = await runBatch(env, [statement(env, CUSTOMER_MOVE_SQL, id, ...values)]);
    await discard(env, moved?.meta.changes ? old.stateKey : next.stateKey);
    if (moved?.meta.changes) return [state, { ...old, ...next }];
    await scheduler.wait(Math.random() * Math.min(attempt * 40, 400));
    pointer = await readPointer(env, id);
    if (!pointer) throw noSuchProfile();
  }
  throw new ApiError(
    "conflict",
    "Too many changes to this profile came at once, and this one was not made. Repeat it.",
  );
}

/** Replaces the state with a session's. False if the session no longer holds the profile. */
export async function saveSessionState(
  env: Env,
  id: string,
  sessionId: string,
  sealed: Bytes,
  generation: number,
): Promise<boolean> {
  const next = await putSealed(env, id, sealed, generation);
  const [read, moved] = await runBatch(env, [
    statement(env, POINTER_SQL, id),
    statement(env, SESSION_MOVE_SQL, id, next.stateKey, next.stateBytes, next.stateSavedAt, sessionId),
  ]);
  const oldKey = (read?.results[0] as StatePointer | undefined)?.stateKey;
  // A batch that was repeated has read its own pointer.
  if (oldKey === next.stateKey) return true;
  await discard(env, moved?.meta.changes ? oldKey : next.stateKey);
  return Boolean(moved?.meta.changes);
}

/** Moves a state to the current master key, whether or not a session holds it. False if it needed no moving. */
export async function resealState(env: Env, id: string, oldKey: string): Promise<boolean> {
  const [from, to] = [stateGeneration(oldKey), await currentGeneration(env)];
  const object = from < to && (await env.BLOBS.get(oldKey));
  if (!object) return false;
  const sealed = await reseal(env, id, new Uint8Array(await object.arrayBuffer()), from, to);
  const { stateKey } = await putSealed(env, id, sealed, to);
  const [moved] = await runBatch(env, [statement(env, RESEAL_SQL, id, stateKey, oldKey)]);
  await discard(env, moved?.meta.changes ? oldKey : stateKey);
  return true;
}
