import { MASTER_KEY_ROUTES, resealCursorSchema } from "../../../../protocol/master-key.ts";
import { masterKeyStatus, resealSome } from "../../services/master-key/rotation.ts";
import { endpoint } from "../http/endpoint.ts";
import { json } from "../http/responses.ts";

/** For `foxgate secrets rotate master`. Like the nodes' routes, they are no part of the public API. */
export const masterKeyEndpoints = [
  endpoint("getMasterKeyStatus", `GET ${MASTER_KEY_ROUTES.status}`, {
    summary: "Tell which master key is in use",
    access: "admin",
    handle: async ({ env }) => json(await masterKeyStatus(env)),
  }),
  endpoint("resealSecrets", `POST ${MASTER_KEY_ROUTES.reseal}`, {
    summary: "Move some webhooks or profiles to the master key in use",
    access: "admin",
    body: resealCursorSchema,
    handle: async ({ env, body }) => json(await resealSome(env, body)),
  }),
];
