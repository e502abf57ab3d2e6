import { z } from "zod";
import { accountSchema, accountSummarySchema, issuedKeySchema } from "../../../../protocol/accounts.ts";
import * as protocol from "../../../../protocol/admin.ts";
import { pageQuerySchema, pageSchema } from "../../../../protocol/common.ts";
import * as accounts from "../../services/admin/accounts.ts";
import { audit } from "../../services/billing/audit.ts";
import { addCredits } from "../../services/billing/ledger.ts";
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
];
