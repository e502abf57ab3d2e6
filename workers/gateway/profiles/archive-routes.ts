import { fromBase64 } from "../../../protocol/encoding.ts";
import {
  exportQuerySchema,
  importQuerySchema,
  PROFILE_ID_PREFIX,
  PROFILE_LIMITS,
  profileSchema,
} from "../../../protocol/profiles.ts";
import { parseProxy, type UpstreamProxy } from "../../../protocol/proxy.ts";
import { type SealingKey, sealText, unseal, unsealText } from "../../../protocol/sealing.ts";
import { type CustomerContext, endpoint } from "../http/endpoint.ts";
import { ApiError } from "../http/errors.ts";
import { newId } from "../ids.ts";
import { sealingKey } from "../secrets.ts";
import { statement } from "../storage/database.ts";
import { type Archive, readArchive, writeArchive } from "./archive.ts";
import { maskProxies, openProxies, sealProxies } from "./proxies.ts";
import { discard, EMPTY_STATE, openState, putState } from "./state.ts";
import { findProfile, insertProfile, lookUp, profileView } from "./store.ts";
import { readOrRefuse, readUpload } from "./uploads.ts";

const NUMBERED_NAMES = 100;
/** Leaves room for a number within a name's 200 characters. */
const STEM_CHARS = 190;

const archiveKey = ({ env, caller }: CustomerContext): Promise<SealingKey> =>
  sealingKey(env, `archives of ${caller.account.id}`);

/** A proxy whose password cannot be opened stays masked. Jobs are then refused, and never go out without it. */
async function restoreProxies(context: CustomerContext, { profile, sealedProxies }: Archive): Promise<UpstreamProxy[]> {
  const json = await unsealText(await archiveKey(context), sealedProxies ?? "").catch(() => "[]");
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

export const archiveEndpoints = [
  endpoint({
    method: "GET",
    path: "/v1/profiles/:id/export",
    summary: "Download a profile as a ZIP, with or without its cookies and storage",
    access: ["manage"],
    query: exportQuerySchema,
    produces: "application/zip",
    async handle(context) {
      const { env, query } = context;
      const row = await findProfile(context, context.params.id);
      const view = await profileView(env, row);
      const { name, tags, notes, os, locale, timezone, geolocation, viewport, proxies, rotation } = view;
      const profile = { name, tags, notes, os, locale, timezone, geolocation, viewport, proxies, rotation };
      const whole = JSON.stringify(await openProxies(env, row));
      const sealedProxies = proxies.length > 0 ? await sealText(await archiveKey(context), whole) : undefined;
      const [state] = query.state === "true" ? await openState(env, row) : [null];
      const sql = "SELECT fingerprint FROM profiles WHERE id = ?1";
      const sealed = await statement(env, sql, row.id).first<string>("fingerprint");
      const fingerprint = sealed ? await unseal(await sealingKey(env, row.id), fromBase64(sealed)) : null;
      const filename = `${name.match(/\w+/g)?.join("-").slice(0, 60) ?? row.id}.foxgate.zip`;
      const headers = {
        "content-type": "application/zip",
        "content-disposition": `attachment; filename="${filename}"`,
      };
      return new Response(writeArchive({ profile, sealedProxies }, state, fingerprint), { headers });
    },
  }),
  endpoint({
    method: "POST",
    path: "/v1/profiles/import",
    summary: "Create a profile from an exported ZIP",
    access: ["manage"],
    query: importQuerySchema,
    consumes: "application/zip",
    response: profileSchema,
    statuses: [201],
    async handle(context) {
      const { env, query } = context;
      const zip = await readUpload(context.request, PROFILE_LIMITS.archiveBytes);
      const archive = readOrRefuse("The archive", () => readArchive(zip, query.state === "true"));
      const id = newId(PROFILE_ID_PREFIX);
      const name = query.name ?? (await freeName(context, archive.profile.name));
      const proxies = await sealProxies(env, id, await restoreProxies(context, archive));
      const fingerprint = archive.fingerprint ? await sealText(await sealingKey(env, id), archive.fingerprint) : null;
      const state = await putState(env, id, archive.state ?? EMPTY_STATE);
      try {
        const row = await insertProfile(context, { ...archive.profile, name }, { id, proxies, fingerprint, ...state });
        return await profileView(env, row);
      } catch (error) {
        // After any other fault the row may exist, and needs its state.
        if (error instanceof ApiError) await discard(env, state.stateKey);
        throw error;
      }
    },
  }),
];
