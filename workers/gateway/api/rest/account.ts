import * as protocol from "../../../../protocol/accounts.ts";
import { pageQuerySchema, pageSchema } from "../../../../protocol/common.ts";
import { accountView, setLowBalanceThreshold } from "../../services/accounts/account.ts";
import { createKey, listKeys, revokeKey, rotateKey } from "../../services/accounts/keys.ts";
import { listLedger } from "../../services/billing/ledger.ts";
import { sumUsage } from "../../services/billing/usage.ts";
import { endpoint } from "../http/endpoint.ts";

export const accountEndpoints = [
  endpoint("getAccount", "GET /v1/account", {
    summary: "Read the balance, the limits and what is in use",
    access: protocol.SCOPES,
    response: protocol.accountSchema,
    handle: ({ env, caller }) => accountView(env, caller.account, caller.settings),
  }),
  endpoint("updateAccount", "PATCH /v1/account", {
    summary: "Set the balance under which balance.low is sent",
    access: ["manage"],
    body: protocol.accountUpdateSchema,
    example: { lowBalanceThreshold: 100 },
    response: protocol.accountSchema,
    handle: (context) => setLowBalanceThreshold(context, context.body),
  }),
  endpoint("listLedgerEntries", "GET /v1/ledger", {
    summary: "List every change to the balance, newest first",
    access: ["read"],
    query: pageQuerySchema,
    response: pageSchema(protocol.ledgerEntrySchema),
    handle: ({ env, caller, query }) => listLedger(env, caller.account.id, query),
  }),
  endpoint("getUsage", "GET /v1/usage", {
    summary: "Sum ended tasks and sessions, by the UTC hour in which they were accepted",
    access: ["read"],
    query: protocol.usageQuerySchema,
    response: pageSchema(protocol.usageItemSchema),
    handle: ({ env, caller, query }) => sumUsage(env, caller.account.id, query),
  }),
];

export const keyEndpoints = [
  endpoint("createKey", "POST /v1/keys", {
    summary: "Mint a key no stronger than the calling one",
    access: ["manage"],
    body: protocol.keyRequestSchema,
    example: { name: "crawler", scopes: ["run"], creditLimit: 1000 },
    response: protocol.issuedKeySchema,
    statuses: [201],
    handle: (context) => createKey(context, context.body),
  }),
  endpoint("listKeys", "GET /v1/keys", {
    summary: "List keys, newest first",
    access: ["read", "manage"],
    query: pageQuerySchema,
    response: pageSchema(protocol.keySchema),
    handle: ({ env, caller, query }) => listKeys(env, caller.account.id, query),
  }),
  endpoint("deleteKey", "DELETE /v1/keys/:id", {
    summary: "Revoke a key, and with descendants=true all that it minted",
    access: ["manage"],
    query: protocol.revokeQuerySchema,
    response: protocol.revokedKeySchema,
    handle: (context) => revokeKey(context, context.params.id, context.query.descendants === "true"),
  }),
  endpoint("rotateKey", "POST /v1/keys/:id/rotate", {
    summary: "Replace a key's secret, keeping its id, scopes and spending",
    access: ["manage"],
    response: protocol.issuedKeySchema,
    handle: (context) => rotateKey(context, context.params.id),
  }),
];
