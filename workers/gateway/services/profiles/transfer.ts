import { toUtf8 } from "../../../../protocol/encoding.ts";
import { PROFILE_ID_PREFIX, type Profile } from "../../../../protocol/profiles.ts";
import { parseProxy, type UpstreamProxy } from "../../../../protocol/proxy.ts";
import { statement } from "../../platform/database.ts";
import { ApiError, readOrRefuse } from "../../platform/errors.ts";
import { newId } from "../../platform/ids.ts";
import { openSecret, sealSecret } from "../../platform/secrets.ts";
import type { CustomerContext } from "../accounts/customer.ts";
import { type Archive, readArchive, writeArchive } from "./archive.ts";
import { maskProxies, openProxies, sealProxies } from "./proxies.ts";
import { discard, EMPTY_STATE, openState, putState } from "./state.ts";
import { FINGERPRINT_SQL, findProfile, insertProfile, lookUp, profileView } from "./store.ts";

const NUMBERED_NAMES = 100;
/** Leaves room for a number within a name's 200 characters. */
const STEM_CHARS = 190;

const archiveOwner = ({ caller }: CustomerContext): string => `archives of ${caller.account.id}`;

/** A proxy whose password cannot be opened stays masked. Jobs are then refused, and never go out without it. */
async function restoreProxies(context: CustomerContext, { profile, sealedProxies }: Archive): Promise<UpstreamProxy[]> {
  const json = await openSecret(context.env, archiveOwner(context), sealedProxies ?? "").catch(() => "[]");
  const whole: UpstreamProxy[] = JSON.parse(json);
  const masks: unknown[] = maskProxies(whole);
  return (profile.proxies ?? []).map((listed) => whole[masks.indexOf(listed)] ?? parseProxy(listed));
}

async function freeName(context: CustomerContext, name: string): Promise<string> {
  const stem = name.slice(0, STEM_CHARS).toWellFormed();
  const names = [name, ...Array.from({ length: NUMBERED_NAMES }, (_, at) => `${stem} (${at + 2})`)];
  const taken = await lookUp(context, names, "id");
  return names.find((one) => !taken.has(one)) ?? name;
}

export async function exportProfile(
  context: CustomerContext,
  reference: string,
  withState: boolean,
): Promise<{ filename: string; zip: Uint8Array }> {
  const { env } = context;
  const row = await findProfile(context, reference);
  const view = await profileView(env, row);
  const { name, tags, notes, os, locale, timezone, geolocation, viewport, proxies, rotation } = view;
  const profile = {
    name,
    tags,
    notes,
    os,
    locale,
    timezone,
    geolocation,
    viewport,
    proxies,
    rotation,
    // Left out unless it is set, so that an older release can import the archive.
    colorScheme: view.colorScheme ?? undefined,
  };
  const whole = JSON.stringify(await openProxies(env, row));
  const sealedProxies = proxies.length > 0 ? await sealSecret(env, archiveOwner(context), whole) : undefined;
  const [state] = withState ? await openState(env, row) : [null];
  const sealed = await statement(env, FINGERPRINT_SQL, row.id).first<string>("fingerprint");
  const fingerprint = sealed ? toUtf8(await openSecret(env, row.id, sealed)) : null;
  const filename = `${name.match(/\w+/g)?.join("-").slice(0, 60) ?? row.id}.foxgate.zip`;
  return { filename, zip: writeArchive({ profile, sealedProxies }, state, fingerprint) };
}

export async function importProfile(
  context: CustomerContext,
  zip: Uint8Array,
  options: { name?: string; withState: boolean },
): Promise<Profile> {
  const { env } = context;
  const archive = readOrRefuse("The archive", () => readArchive(zip, options.withState));
  const id = newId(PROFILE_ID_PREFIX);
  const name = options.name ?? (await freeName(context, archive.profile.name));
  const proxies = await sealProxies(env, id, await restoreProxies(context, archive));
  const fingerprint = archive.fingerprint ? await sealSecret(env, id, archive.fingerprint) : null;
  const state = await putState(env, id, archive.state ?? EMPTY_STATE);
  try {
    const row = await insertProfile(context, { ...archive.profile, name }, { id, proxies, fingerprint, ...state });
    return await profileView(env, row);
  } catch (error) {
    // After any other fault the row may exist, and needs its state.
    if (error instanceof ApiError) await discard(env, state.stateKey);
    throw error;
  }
}
