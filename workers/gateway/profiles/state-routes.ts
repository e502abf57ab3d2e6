import { storageStateSchema } from "../../../protocol/actions.ts";
import { readCookieFile } from "../../../protocol/cookie-files/index.ts";
import { clearStateQuerySchema, cookieImportSchema, stateSummarySchema } from "../../../protocol/profiles.ts";
import { unsealChunks } from "../../../protocol/sealing.ts";
import { endpoint } from "../http/endpoint.ts";
import { JSON_HEADERS, streamOf } from "../http/responses.ts";
import { sealingKey } from "../secrets.ts";
import { changeState, EMPTY_STATE, fetchState, readState } from "./state.ts";
import { summarize, withFile, withoutParts } from "./state-edits.ts";
import { findProfile } from "./store.ts";
import { readOrRefuse, readUpload } from "./uploads.ts";

export const stateEndpoints = [
  endpoint({
    method: "POST",
    path: "/v1/profiles/:id/cookies",
    summary: "Add a file's cookies: cookies.txt, an extension's JSON, Playwright cookies or a storage state",
    access: ["manage"],
    consumes: "application/octet-stream",
    response: cookieImportSchema,
    async handle(context) {
      const bytes = await readUpload(context.request);
      const row = await findProfile(context, context.params.id);
      const file = readOrRefuse("The cookie file", () => readCookieFile(bytes, Date.now()));
      await changeState(context.env, row, (state) => withFile(state, file));
      return { imported: file.cookies.length, skipped: file.skipped };
    },
  }),
  endpoint({
    method: "GET",
    path: "/v1/profiles/:id/state",
    summary: "Read a profile's cookies and storage, in Playwright's format",
    access: ["manage"],
    response: storageStateSchema,
    async handle(context) {
      const [object, { id }] = await fetchState(context.env, await findProfile(context, context.params.id));
      if (!object) return EMPTY_STATE;
      const chunks = unsealChunks(await sealingKey(context.env, id), object.body);
      return new Response(streamOf(chunks), { headers: JSON_HEADERS });
    },
  }),
  endpoint({
    method: "DELETE",
    path: "/v1/profiles/:id/state",
    summary: "Clear a profile's cookies and storage, or some of them",
    access: ["manage"],
    query: clearStateQuerySchema,
    response: stateSummarySchema,
    async handle(context) {
      const { parts } = context.query;
      const row = await findProfile(context, context.params.id);
      return summarize(...(await changeState(context.env, row, parts ? (state) => withoutParts(state, parts) : null)));
    },
  }),
  endpoint({
    method: "GET",
    path: "/v1/profiles/:id/summary",
    summary: "Count what a profile stores, by domain and origin",
    access: ["read", "manage"],
    response: stateSummarySchema,
    async handle(context) {
      return summarize(...(await readState(context.env, await findProfile(context, context.params.id))));
    },
  }),
];
