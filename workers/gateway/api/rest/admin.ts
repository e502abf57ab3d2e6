import { z } from "zod";
import { accountSchema, accountSummarySchema, issuedKeySchema } from "../../../../protocol/accounts.ts";
import * as protocol from "../../../../protocol/admin.ts";
import { pageQuerySchema, pageSchema } from "../../../../protocol/common.ts";
import * as accounts from "../../services/admin/accounts.ts";
import { updateSettings } from "../../services/admin/settings.ts";
import { audit } from "../../services/billing/audit.ts";
import { addCredits } from "../../services/billing/ledger.ts";
import { drainNode, listNodes, registerNode, revokeNode } from "../../services/nodes/registry.ts";
import { poolStatuses } from "../../services/pools/pools.ts";
import { loadSettings } from "../../services/settings/store.ts";
import { endpoint } from "../http/endpoint.ts";

export const adminEndpoints = [
  endpoint("adminAddCredits", "POST /v1/admin/accounts/:id/credits", {
    summary: "Add credits, once per reference",
    access: "admin",
    body: protocol.creditRequestSchema,
    example: { amount: 5000, reference: "pay_123" },
    response: protocol.creditedSchema,
    handle: ({ env, params, body }) => addCredits(env, params.id, body),
  }),
  endpoint("adminGetAudit", "GET /v1/admin/audit", {
    summary: "Check balances against the ledger, work against its charges, and that nothing is overdue",
    access: "admin",
    query: z.strictObject({ accountId: z.string().max(64).optional() }),
    response: protocol.auditSchema,
    handle: ({ env, query }) => audit(env, query.accountId),
  }),
  endpoint("adminCreateAccount", "POST /v1/admin/accounts", {
    summary: "Create an account with a key that has every scope",
    access: "admin",
    body: protocol.accountRequestSchema,
    example: { name: "Acme", credits: 1000 },
    response: protocol.createdAccountSchema,
    statuses: [201],
    handle: ({ env, body }) => accounts.createAccount(env, body),
  }),
  endpoint("adminListAccounts", "GET /v1/admin/accounts", {
    summary: "List accounts, newest first",
    access: "admin",
    query: pageQuerySchema,
    response: pageSchema(accountSummarySchema),
    handle: ({ env, query }) => accounts.listAccounts(env, query),
  }),
  endpoint("adminGetAccount", "GET /v1/admin/accounts/:id", {
    summary: "Read an account",
    access: "admin",
    response: accountSchema,
    handle: ({ env, params }) => accounts.readAccount(env, params.id),
  }),
  endpoint("adminUpdateAccount", "PATCH /v1/admin/accounts/:id", {
    summary: "Rename, suspend or reactivate an account, or change its plan or limits",
    access: "admin",
    body: protocol.accountPatchSchema,
    example: { limits: { concurrency: 20 } },
    response: accountSummarySchema,
    handle: ({ env, params, body }) => accounts.updateAccount(env, params.id, body),
  }),
  endpoint("adminCreateAccountKey", "POST /v1/admin/accounts/:id/keys", {
    summary: "Issue a key with every scope, for a customer who has lost theirs",
    access: "admin",
    response: issuedKeySchema,
    statuses: [201],
    handle: ({ env, params }) => accounts.issueAccountKey(env, params.id),
  }),
  endpoint("adminCreateNode", "POST /v1/admin/nodes", {
    summary: "Register a node and get its token",
    access: "admin",
    body: protocol.nodeRequestSchema,
    example: { name: "rack-1" },
    response: protocol.createdNodeSchema,
    statuses: [201],
    handle: ({ env, body }) => registerNode(env, body),
  }),
  endpoint("adminListNodes", "GET /v1/admin/nodes", {
    summary: "List nodes, newest first",
    access: "admin",
    query: pageQuerySchema,
    response: pageSchema(protocol.nodeSchema),
    handle: ({ env, query }) => listNodes(env, query),
  }),
  endpoint("adminDrainNode", "POST /v1/admin/nodes/:id/drain", {
    summary: "Let a node finish what it holds, and then stop",
    access: "admin",
    response: protocol.nodeSchema,
    handle: ({ env, params }) => drainNode(env, params.id),
  }),
  endpoint("adminDeleteNode", "DELETE /v1/admin/nodes/:id", {
    summary: "Revoke a node's token and take back its work",
    access: "admin",
    response: protocol.nodeSchema,
    handle: ({ env, params }) => revokeNode(env, params.id),
  }),
  endpoint("adminListPools", "GET /v1/admin/pools", {
    summary: "List pools with their queue depth and longest wait",
    access: "admin",
    response: pageSchema(protocol.poolSchema),
    async handle({ env }) {
      const items = (await poolStatuses(env)).map(({ members: _members, ...pool }) => pool);
      return { items, nextCursor: null };
    },
  }),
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
];
