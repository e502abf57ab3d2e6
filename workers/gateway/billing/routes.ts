import { eq } from "drizzle-orm";
import { z } from "zod";
import { type LedgerEntry, ledgerEntrySchema } from "../../../protocol/accounts.ts";
import { auditSchema, creditedSchema, creditRequestSchema } from "../../../protocol/admin.ts";
import { pageQuerySchema, pageSchema } from "../../../protocol/common.ts";
import { endpoint } from "../http/endpoint.ts";
import { newestFirst } from "../http/paging.ts";
import { isoTime } from "../storage/database.ts";
import { audit } from "./audit.ts";
import { addCredits, CREDIT_KEY_PREFIX } from "./credits.ts";
import { type LedgerRow, ledger } from "./tables.ts";

function entryView({ kind, amount, balance, taskId, sessionId, entryKey, createdAt }: LedgerRow): LedgerEntry {
  const reference = entryKey.startsWith(CREDIT_KEY_PREFIX) ? entryKey.slice(CREDIT_KEY_PREFIX.length) : null;
  return { kind, amount, balance, taskId, sessionId, reference, createdAt: isoTime(createdAt) };
}

export const billingEndpoints = [
  endpoint({
    method: "GET",
    path: "/v1/ledger",
    summary: "List every change to the balance, newest first",
    access: ["read"],
    query: pageQuerySchema,
    response: pageSchema(ledgerEntrySchema),
    handle: ({ env, caller, query }) =>
      newestFirst(env, ledger, eq(ledger.accountId, caller.account.id), query, entryView),
  }),
  endpoint({
    method: "POST",
    path: "/v1/admin/accounts/:id/credits",
    summary: "Add credits, once per reference",
    access: "admin",
    body: creditRequestSchema,
    response: creditedSchema,
    handle: ({ env, params, body }) => addCredits(env, params.id, body),
  }),
  endpoint({
    method: "GET",
    path: "/v1/admin/audit",
    summary: "Check balances against the ledger, work against its charges, and that nothing is overdue",
    access: "admin",
    query: z.strictObject({ accountId: z.string().max(64).optional() }),
    response: auditSchema,
    handle: ({ env, query }) => audit(env, query.accountId),
  }),
];
