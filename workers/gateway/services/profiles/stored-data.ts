import { readCookieFile } from "../../../../protocol/cookie-files/index.ts";
import type { CookieImport, StatePart, StateSummary } from "../../../../protocol/profiles.ts";
import { unsealChunks } from "../../../../protocol/sealing.ts";
import { readOrRefuse } from "../../platform/errors.ts";
import { blobWeight, countStored } from "../accounts/allowance.ts";
import type { CustomerContext } from "../accounts/customer.ts";
import type { RawJson } from "../jobs/artifacts.ts";
import { changeState, EMPTY_STATE, fetchState, readState, stateSealingKey } from "./state.ts";
import { summarize, withFile, withoutParts } from "./state-edits.ts";
import { findProfile } from "./store.ts";

export async function importCookies(
  context: CustomerContext,
  reference: string,
  bytes: Uint8Array,
  domain?: string,
): Promise<CookieImport> {
  const row = await findProfile(context, reference);
  const file = readOrRefuse("The cookie file", () => readCookieFile(bytes, Date.now(), domain));
  await countStored(context, blobWeight(bytes.length, true));
  await changeState(context.env, row, (state) => withFile(state, file));
  return { imported: file.cookies.length, skipped: file.skipped };
}

/** Gives the JSON of a `StorageState`. */
export async function readProfileState(context: CustomerContext, reference: string): Promise<RawJson> {
  const [object, { id }] = await fetchState(context.env, await findProfile(context, reference));
  return object
    ? unsealChunks(await stateSealingKey(context.env, id, object), object.body)
    : JSON.stringify(EMPTY_STATE);
}

/** Without `parts`, clears all of it. */
export async function clearProfileState(
  context: CustomerContext,
  reference: string,
  parts?: readonly StatePart[],
): Promise<StateSummary> {
  const row = await findProfile(context, reference);
  return summarize(...(await changeState(context.env, row, parts ? (state) => withoutParts(state, parts) : null)));
}

export async function summarizeProfileState(context: CustomerContext, reference: string): Promise<StateSummary> {
  return summarize(...(await readState(context.env, await findProfile(context, reference))));
}
