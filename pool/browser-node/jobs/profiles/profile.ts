import { createHash } from "node:crypto";
import type { BrowserContext } from "playwright-core";
import type { StorageState } from "../../../../protocol/actions.ts";
import type { EngineName, Identity } from "../../../../protocol/browser-options.ts";
import { fromUtf8, toUtf8 } from "../../../../protocol/encoding.ts";
import type { ProfileAccess } from "../../../../protocol/jobs.ts";
import { PROFILE_LIMITS, type ProfileGrant } from "../../../../protocol/profiles.ts";
import { seal, unseal } from "../../../../protocol/sealing.ts";
import type { BrowserPool } from "../../browsers/pool.ts";
import { ignore } from "../../support/waiting.ts";
import type { Transfer } from "../transfer.ts";
import { captureState, fitState } from "./capture.ts";

/** Pass the same `access` object to each call for a job: what was last loaded or saved is remembered by it. */
export interface ProfileLink {
  access: ProfileGrant;
  transfer: Pick<Transfer, "readProfile" | "writeProfile">;
}

export interface ProfileNeeds extends ProfileLink {
  browsers: Pick<BrowserPool, "createFingerprint">;
  engine: EngineName;
  identity: Identity;
}

/** Both go into a ContextRequest, for `leaseWithState`. */
export interface LoadedProfile {
  storageState: StorageState | undefined;
  fingerprint: string | undefined;
}

/** `partial`: some storage was too large, or could not be read and stays as it was last saved. */
export type SaveResult = "saved" | "partial" | "unchanged";

const EMPTY_STATE: StorageState = { cookies: [], origins: [] };
const ENGINES_WITH_FINGERPRINTS: readonly EngineName[] = ["camoufox"];

const storedDigests = new WeakMap<ProfileAccess, string>();
const lastSaves = new WeakMap<ProfileAccess, Promise<unknown>>();

/** Browsers list cookies and origins in no fixed order. */
function digestOf({ cookies, origins }: StorageState): string {
  const entries = [...cookies, ...origins].map((entry) => JSON.stringify(entry)).sort();
  return createHash("sha256").update(entries.join("\n")).digest("hex");
}

/** Firefox lists a cookie without SameSite as `None`. Set that way without Secure, browsers drop it silently. */
const settable = (cookie: StorageState["cookies"][number]): StorageState["cookies"][number] =>
  cookie.sameSite === "None" && !cookie.secure ? { ...cookie, sameSite: undefined } : cookie;

async function readState({ access, transfer }: ProfileLink): Promise<StorageState | undefined> {
  const sealed = await transfer.readProfile("state");
  if (!sealed) return undefined;
  const { cookies, origins }: StorageState = JSON.parse(fromUtf8(await unseal(access.key, sealed)));
  const now = Date.now() / 1000;
  return { cookies: cookies.filter(({ expires = -1 }) => expires === -1 || expires > now).map(settable), origins };
}

async function loadFingerprint(needs: ProfileNeeds): Promise<string | undefined> {
  const { access, transfer, browsers, engine, identity } = needs;
  if (!ENGINES_WITH_FINGERPRINTS.includes(engine)) return undefined;
  let sealed = await transfer.readProfile("fingerprint");
  if (!sealed) {
    // Only the system is fixed in it: the other fields are applied at each launch, so they can be changed.
    const created = await browsers.createFingerprint(engine, { os: access.os ?? identity.os });
    if (created === null) return undefined;
    sealed = await transfer.writeProfile("fingerprint", await seal(access.key, toUtf8(created)));
  }
  return fromUtf8(await unseal(access.key, sealed));
}

/** What a browser needs to become the profile. Rejects with a FailureError, or with the transfer's abort reason. */
export async function loadProfile(needs: ProfileNeeds): Promise<LoadedProfile> {
  const [storageState, fingerprint] = await Promise.all([readState(needs), loadFingerprint(needs)]);
  storedDigests.set(needs.access, digestOf(storageState ?? EMPTY_STATE));
  return { storageState, fingerprint };
}

/** For a task without a browser. Each cookie has a domain and a path; a leading dot includes subdomains. */
export async function loadProfileCookies(link: ProfileLink): Promise<StorageState["cookies"]> {
  return (await readState(link))?.cookies ?? [];
}

async function save(link: ProfileLink, context: BrowserContext): Promise<SaveResult> {
  const { access, transfer } = link;
  const captured = await captureState(context, async () => (await readState(link))?.origins ?? []);
  const state = fitState(captured.state, PROFILE_LIMITS.stateBytes);
  const digest = digestOf(state);
  if (digest === storedDigests.get(access)) return "unchanged";
  // A write that is cut short may have landed all the same.
  storedDigests.delete(access);
  await transfer.writeProfile("state", await seal(access.key, toUtf8(JSON.stringify(state))));
  storedDigests.set(access, digest);
  return captured.complete && state === captured.state ? "saved" : "partial";
}

/**
 * Writes a session's cookies and storage back, leaving its pages alone. Calls take turns, so an older state never
 * lands on a newer one. Rejects, having changed nothing, if the browser is gone.
 */
export function saveProfile({ context, ...link }: ProfileLink & { context: BrowserContext }): Promise<SaveResult> {
  const saving = (lastSaves.get(link.access) ?? Promise.resolve()).then(() => save(link, context));
  lastSaves.set(link.access, saving.catch(ignore));
  return saving;
}
