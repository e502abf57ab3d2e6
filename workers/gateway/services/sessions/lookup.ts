import { oncePerEnv } from "../../platform/env.ts";
import { notFound } from "../../platform/errors.ts";
import { type CustomerContext, canSee } from "../accounts/customer.ts";
import { sessionClosed, sessionRow } from "./calls.ts";
import type { SessionRow } from "./tables.ts";

const REMEMBERED = 1000;

/** What never changes about a session. */
type SessionAddress = Pick<SessionRow, "id" | "accountId" | "keyId" | "pool">;

const addressesOf = oncePerEnv(() => new Map<string, SessionAddress>());

function visible<Row extends SessionAddress>({ caller }: CustomerContext, row: Row | null): Row {
  if (row?.accountId !== caller.account.id || !canSee(caller, row)) throw notFound("session");
  return row;
}

export async function findSession(context: CustomerContext, id: string): Promise<SessionRow> {
  return visible(context, await sessionRow(context.env, id));
}

/** Only the first call for a session costs a query. If it has closed since, its pool says so. */
export async function locateSession(context: CustomerContext, id: string): Promise<SessionAddress> {
  const addresses = addressesOf(context.env);
  const known = addresses.get(id);
  if (known) return visible(context, known);
  const row = await findSession(context, id);
  if (row.closedAt !== null) throw sessionClosed(row);
  if (addresses.size >= REMEMBERED) addresses.clear();
  const address = { id, accountId: row.accountId, keyId: row.keyId, pool: row.pool };
  addresses.set(id, address);
  return address;
}
