import { deletedSchema, pageSchema } from "../../../protocol/common.ts";
import {
  type BulkDeletion,
  bulkDeleteRequestSchema,
  bulkDeletionSchema,
  PROFILE_ID_PREFIX,
  profileChangesSchema,
  profileQuerySchema,
  profileRequestSchema,
  profileSchema,
} from "../../../protocol/profiles.ts";
import type { Env } from "../env.ts";
import { type Endpoint, endpoint } from "../http/endpoint.ts";
import { seqBefore, toPage } from "../http/paging.ts";
import { newId } from "../ids.ts";
import { statement } from "../storage/database.ts";
import { archiveEndpoints } from "./archive-routes.ts";
import { checkEndpoints } from "./check-routes.ts";
import { echoEndpoints } from "./echo-routes.ts";
import { profileNodeEndpoints } from "./node-routes.ts";
import { openProxies, resolveProxies, sealProxies } from "./proxies.ts";
import { discardAll } from "./state.ts";
import { stateEndpoints } from "./state-routes.ts";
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

/** A profile with all its proxies is large, and a page must fit in a Worker's memory many times over. */
const LONGEST_PAGE = 200;

// instr, because D1 takes no LIKE pattern over 50 bytes.
const LIST_SQL = `
  SELECT ${ROW_SQL} FROM profiles INDEXED BY profiles_by_account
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

const settingEndpoints = [
  endpoint({
    method: "POST",
    path: "/v1/profiles",
    summary: "Create a profile",
    access: ["manage"],
    body: profileRequestSchema,
    response: profileSchema,
    statuses: [201],
    async handle(context) {
      const { env, body } = context;
      const id = newId(PROFILE_ID_PREFIX);
      const proxies = await sealProxies(env, id, resolveProxies(body.proxies ?? [], []));
      return profileView(env, await insertProfile(context, body, { id, proxies }));
    },
  }),
  endpoint({
    method: "GET",
    path: "/v1/profiles",
    summary: "List or search profiles, newest first",
    access: ["read", "manage"],
    query: profileQuerySchema,
    response: pageSchema(profileSchema),
    async handle({ env, caller, query }) {
      const limit = Math.min(query.limit, LONGEST_PAGE);
      const tag = query.tag ? `\n${fold(query.tag)}\n` : "\n";
      const words = JSON.stringify(fold(query.search ?? "").match(/\S+/g) ?? []);
      const list = statement(env, LIST_SQL, caller.account.id, seqBefore(query.cursor), tag, words, limit + 1);
      const page = toPage((await list.all<ProfileRow>()).results, limit, (row) => profileView(env, row));
      return { ...page, items: await Promise.all(page.items) };
    },
  }),
  endpoint({
    method: "GET",
    path: "/v1/profiles/:id",
    summary: "Read a profile, by its id or name",
    access: ["read", "manage"],
    response: profileSchema,
    handle: async (context) => profileView(context.env, await findProfile(context, context.params.id)),
  }),
  endpoint({
    method: "PATCH",
    path: "/v1/profiles/:id",
    summary: "Change a profile's settings. Another os also means a new fingerprint",
    access: ["manage"],
    body: profileChangesSchema,
    response: profileSchema,
    async handle(context) {
      const { env, body } = context;
      const row = await findProfile(context, context.params.id);
      const stored: Columns = {};
      if (body.proxies) {
        stored.proxies = await sealProxies(env, row.id, resolveProxies(body.proxies, await openProxies(env, row)));
      }
      if (body.os && body.os !== JSON.parse(row.identity).os) stored.fingerprint = null;
      return profileView(env, await updateProfile(env, row.id, body, stored));
    },
  }),
  endpoint({
    method: "POST",
    path: "/v1/profiles/:id/identity",
    summary: "Forget a profile's fingerprint, so that its next run makes a new one",
    access: ["manage"],
    response: profileSchema,
    async handle(context) {
      const { id } = await findProfile(context, context.params.id);
      return profileView(context.env, await updateProfile(context.env, id, {}, { fingerprint: null }));
    },
  }),
  endpoint({
    method: "DELETE",
    path: "/v1/profiles/:id",
    summary: "Delete a profile and all that it stores",
    access: ["manage"],
    response: deletedSchema,
    async handle(context) {
      const { id } = await findProfile(context, context.params.id);
      const holder = (await deleteUnheld(context.env, [id])).get(id);
      if (holder) throw profileHeld(holder);
      return { id, deleted: true as const };
    },
  }),
  endpoint({
    method: "POST",
    path: "/v1/profiles/delete",
    summary: "Delete several profiles. Those that are missing or held are skipped",
    access: ["manage"],
    body: bulkDeleteRequestSchema,
    response: bulkDeletionSchema,
    async handle(context) {
      const references = [...new Set(context.body.ids)];
      const found = await lookUp<{ id: string }>(context, references, "id");
      const ids = [...new Set([...found.values()].map(({ id }) => id))];
      const holders = await deleteUnheld(context.env, ids);
      const skipped = references.flatMap((reference): BulkDeletion["skipped"] => {
        const row = found.get(reference);
        if (!row) return [{ id: reference, reason: "not_found" }];
        return holders.has(row.id) ? [{ id: reference, reason: "profile_in_use" }] : [];
      });
      return { deleted: ids.filter((id) => !holders.has(id)), skipped };
    },
  }),
];

export const profileEndpoints: Endpoint[] = [
  ...profileNodeEndpoints,
  ...settingEndpoints,
  ...stateEndpoints,
  ...archiveEndpoints,
  ...checkEndpoints,
  ...echoEndpoints,
];
