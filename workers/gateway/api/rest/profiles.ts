import { storageStateSchema } from "../../../../protocol/actions.ts";
import { deletedSchema, pageSchema } from "../../../../protocol/common.ts";
import { cookieImportQuerySchema } from "../../../../protocol/cookie-files/index.ts";
import * as protocol from "../../../../protocol/profiles.ts";
import * as profiles from "../../services/profiles/profiles.ts";
import { checkProfileProxy, checkProxy } from "../../services/profiles/proxy-checks.ts";
import * as storedData from "../../services/profiles/stored-data.ts";
import { exportProfile, importProfile } from "../../services/profiles/transfer.ts";
import { readUpload } from "../http/body.ts";
import { endpoint, NODE_ERRORS } from "../http/endpoint.ts";
import { downloadHeaders, rawJson } from "../http/responses.ts";

export const profileEndpoints = [
  endpoint("createProfile", "POST /v1/profiles", {
    summary: "Create a profile",
    access: ["manage"],
    body: protocol.profileRequestSchema,
    example: { name: "shop", locale: "en-GB" },
    response: protocol.profileSchema,
    statuses: [201],
    handle: (context) => profiles.createProfile(context, context.body),
  }),
  endpoint("listProfiles", "GET /v1/profiles", {
    summary: "List or search profiles, newest first",
    access: ["read", "manage"],
    query: protocol.profileQuerySchema,
    response: pageSchema(protocol.profileSchema),
    handle: (context) => profiles.listProfiles(context, context.query),
  }),
  endpoint("getProfile", "GET /v1/profiles/:id", {
    summary: "Read a profile, by its id or name",
    access: ["read", "manage"],
    response: protocol.profileSchema,
    handle: (context) => profiles.readProfile(context, context.params.id),
  }),
  endpoint("updateProfile", "PATCH /v1/profiles/:id", {
    summary: "Change a profile's settings. Another os also means a new fingerprint",
    access: ["manage"],
    body: protocol.profileChangesSchema,
    example: { notes: "Signed in on Monday" },
    response: protocol.profileSchema,
    handle: (context) => profiles.changeProfile(context, context.params.id, context.body),
  }),
  endpoint("deleteProfile", "DELETE /v1/profiles/:id", {
    summary: "Delete a profile and all that it stores",
    access: ["manage"],
    response: deletedSchema,
    handle: (context) => profiles.deleteProfile(context, context.params.id),
  }),
  endpoint("renewProfileIdentity", "POST /v1/profiles/:id/identity", {
    summary: "Forget a profile's fingerprint, so that its next run makes a new one",
    access: ["manage"],
    response: protocol.profileSchema,
    handle: (context) => profiles.forgetFingerprint(context, context.params.id),
  }),
  endpoint("deleteProfiles", "POST /v1/profiles/delete", {
    summary: "Delete several profiles. Those that are missing or held are skipped",
    access: ["manage"],
    body: protocol.bulkDeleteRequestSchema,
    response: protocol.bulkDeletionSchema,
    handle: (context) => profiles.deleteProfiles(context, context.body.ids),
  }),
  endpoint("importProfileCookies", "POST /v1/profiles/:id/cookies", {
    summary:
      "Add a file's cookies: cookies.txt, a Cookie header, an extension's JSON, Playwright cookies or a storage state",
    access: ["manage"],
    query: cookieImportQuerySchema,
    consumes: "application/octet-stream",
    response: protocol.cookieImportSchema,
    handle: async ({ params, request, query, ...context }) =>
      storedData.importCookies(context, params.id, await readUpload(request), query.domain),
  }),
  endpoint("getProfileState", "GET /v1/profiles/:id/state", {
    summary: "Read a profile's cookies and storage, in Playwright's format",
    access: ["manage"],
    response: storageStateSchema,
    handle: async (context) => rawJson(await storedData.readProfileState(context, context.params.id)),
  }),
  endpoint("deleteProfileState", "DELETE /v1/profiles/:id/state", {
    summary: "Clear a profile's cookies and storage, or some of them",
    access: ["manage"],
    query: protocol.clearStateQuerySchema,
    response: protocol.stateSummarySchema,
    handle: (context) => storedData.clearProfileState(context, context.params.id, context.query.parts),
  }),
  endpoint("getProfileSummary", "GET /v1/profiles/:id/summary", {
    summary: "Count what a profile stores, by domain and origin",
    access: ["read", "manage"],
    response: protocol.stateSummarySchema,
    handle: (context) => storedData.summarizeProfileState(context, context.params.id),
  }),
  endpoint("exportProfile", "GET /v1/profiles/:id/export", {
    summary: "Download a profile as a ZIP, with or without its cookies and storage",
    access: ["manage"],
    query: protocol.exportQuerySchema,
    produces: "application/zip",
    async handle({ params, query, ...context }) {
      const { filename, zip } = await exportProfile(context, params.id, query.state === "true");
      return new Response(zip, { headers: downloadHeaders("application/zip", filename) });
    },
  }),
  endpoint("importProfile", "POST /v1/profiles/import", {
    summary: "Create a profile from an exported ZIP",
    access: ["manage"],
    query: protocol.importQuerySchema,
    consumes: "application/zip",
    response: protocol.profileSchema,
    statuses: [201],
    async handle({ request, query, ...context }) {
      const zip = await readUpload(request, protocol.PROFILE_LIMITS.archiveBytes);
      return importProfile(context, zip, { name: query.name, withState: query.state === "true" });
    },
  }),
  endpoint("checkProxy", "POST /v1/proxies/check", {
    summary: "Try a proxy from a node, and see where its traffic comes out",
    access: ["run", "manage"],
    body: protocol.proxyCheckRequestSchema,
    example: { proxy: "http://user:password@proxy.example:8080" },
    response: protocol.proxyCheckSchema,
    errors: NODE_ERRORS,
    handle: (context) => checkProxy(context, context.body),
  }),
  endpoint("checkProfileProxy", "POST /v1/profiles/:id/proxies/check", {
    summary: "Try one of a profile's proxies, and optionally adopt the place of its exit",
    access: ["manage"],
    body: protocol.profileProxyCheckRequestSchema,
    response: protocol.profileProxyCheckSchema,
    errors: NODE_ERRORS,
    handle: (context) => checkProfileProxy(context, context.params.id, context.body),
  }),
];
