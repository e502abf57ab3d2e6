import * as protocol from "../../../../protocol/settings.ts";
import { updateSettings } from "../../services/admin/settings.ts";
import { readStorage } from "../../services/settings/capacity.ts";
import { loadSettings } from "../../services/settings/store.ts";
import { endpoint } from "../http/endpoint.ts";

export const adminSettingsEndpoints = [
  endpoint("adminGetSettings", "GET /v1/admin/settings", {
    summary: "Read prices, plans and site rules",
    access: "admin",
    response: protocol.settingsSchema,
    handle: async ({ env }) => (await loadSettings(env)).values,
  }),
  endpoint("adminUpdateSettings", "PATCH /v1/admin/settings", {
    summary: "Change settings. A given field is replaced whole, except prices, which is merged",
    access: "admin",
    body: protocol.settingsPatchSchema,
    example: { hostConcurrency: 20 },
    response: protocol.settingsSchema,
    handle: ({ env, body }) => updateSettings(env, body),
  }),
  endpoint("adminGetStorage", "GET /v1/admin/storage", {
    summary: "Read the database's size and capacity, with a warning if it is running short",
    access: "admin",
    response: protocol.storageSchema,
    handle: ({ env }) => readStorage(env),
  }),
];
