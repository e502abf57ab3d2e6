import { z } from "zod";
import {
  accountSchema,
  accountSummarySchema,
  issuedKeySchema,
  keySchema,
  ledgerEntrySchema,
  usageItemSchema,
  usageQuerySchema,
} from "../../../../protocol/accounts.ts";
import * as protocol from "../../../../protocol/admin.ts";
import { pageQuerySchema, pageSchema } from "../../../../protocol/common.ts";
import { historyQuerySchema, taskSummarySchema } from "../../../../protocol/tasks.ts";
import { listKeys } from "../../services/accounts/keys.ts";
import * as accounts from "../../services/admin/accounts.ts";
import { cancelAccountWork } from "../../services/admin/cancellation.ts";
import { deleteAccount } from "../../services/admin/deletion.ts";
import { audit } from "../../services/billing/audit.ts";
import { debit } from "../../services/billing/debits.ts";
import { addCredits, listLedger } from "../../services/billing/ledger.ts";
import { sumUsage } from "../../services/billing/usage.ts";
import { listTasks } from "../../services/tasks/history.ts";
import { endpoint } from "../http/endpoint.ts";
import { json } from "../http/responses.ts";
import { exportCsv } from "./csv.ts";

export const adminEndpoints = [
  endpoint("adminAddCredits", "POST /v1/admin/accounts/:id/credits", {
    summary: "Add credits, once per reference",
    access: "admin",
    body: protocol.creditRequestSchema,
    example: { amount: 5000, reference: "pay_123" },
    response: protocol.creditedSchema,
    handle: ({ env, params, body }) => addCredits(env, params.id, body),
  }),
  endpoint("adminDebitAccount", "POST /v1/admin/accounts/:id/debits", {
    summary: "Take credits back, once per reference. What the balance lacks is owed",
    access: "admin",
    body: protocol.debitRequestSchema,
    example: { amount: 5000, reference: "chargeback_123" },
    response: protocol.debitedSchema,
    handle: ({ env, params, body }) => debit(env, params.id, body),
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
    summary: "List or search accounts, newest first",
    access: "admin",
    query: protocol.accountQuerySchema,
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
    summary: "Rename, suspend or reactivate an account, or change its email, plan or limits",
    access: "admin",
    body: protocol.accountPatchSchema,
    example: { limits: { concurrency: 20 } },
    response: accountSummarySchema,
    handle: ({ env, params, body }) => accounts.updateAccount(env, params.id, body),
  }),
  endpoint("adminDeleteAccount", "DELETE /v1/admin/accounts/:id", {
    summary: "End an account's work and erase all but its ledger's totals: 200 once erased, 202 while that goes on",
    access: "admin",
    response: protocol.deletedAccountSchema,
    statuses: [200, 202],
    handle: async ({ env, params }) => {
      const deletion = await deleteAccount(env, params.id);
      return json(deletion, deletion.erased ? 200 : 202);
    },
  }),
  endpoint("adminCreateAccountKey", "POST /v1/admin/accounts/:id/keys", {
    summary: "Issue a key with every scope, for a customer who has lost theirs",
    access: "admin",
    response: issuedKeySchema,
    statuses: [201],
    handle: ({ env, params }) => accounts.issueAccountKey(env, params.id),
  }),
  endpoint("adminCancelAccountWork", "POST /v1/admin/accounts/:id/cancel", {
    summary: "Cancel and refund all of an account's live tasks, and close its sessions",
    access: "admin",
    response: protocol.cancellationSchema,
    handle: ({ env, params }) => cancelAccountWork(env, params.id),
  }),
  endpoint("adminListAccountTasks", "GET /v1/admin/accounts/:id/tasks", {
    summary: "List an account's tasks without their results, newest first, or export them as CSV",
    access: "admin",
    query: historyQuerySchema,
    response: pageSchema(taskSummarySchema),
    produces: "text/csv",
    handle: async ({ env, params, query }) => {
      const { id } = await accounts.findAccount(env, params.id);
      return query.format === "csv" ? exportCsv(env, id, query) : listTasks(env, id, query);
    },
  }),
  endpoint("adminListAccountLedgerEntries", "GET /v1/admin/accounts/:id/ledger", {
    summary: "List every change to an account's balance, newest first",
    access: "admin",
    query: pageQuerySchema,
    response: pageSchema(ledgerEntrySchema),
    handle: async ({ env, params, query }) => listLedger(env, (await accounts.findAccount(env, params.id)).id, query),
  }),
  endpoint("adminGetAccountUsage", "GET /v1/admin/accounts/:id/usage", {
    summary: "Sum an account's ended tasks and sessions",
    access: "admin",
    query: usageQuerySchema,
    response: pageSchema(usageItemSchema),
    handle: async ({ env, params, query }) => sumUsage(env, (await accounts.findAccount(env, params.id)).id, query),
  }),
  endpoint("adminListAccountKeys", "GET /v1/admin/accounts/:id/keys", {
    summary: "List an account's keys without their secrets, newest first",
    access: "admin",
    query: pageQuerySchema,
    response: pageSchema(keySchema),
    handle: async ({ env, params, query }) => listKeys(env, (await accounts.findAccount(env, params.id)).id, query),
  }),
];
