import type { CustomerContext } from "../http/endpoint.ts";
import { keyedDigest } from "../secrets.ts";
import type { SessionRow } from "../sessions/tables.ts";

const LINK_LIFETIME_MS = 3_600_000;

export async function liveUrl({ env, origin, caller }: CustomerContext, session: SessionRow): Promise<string> {
  const grant = `${session.id}.${caller.key.id}.${Date.now() + LINK_LIFETIME_MS}`;
  return `${origin}/live/${grant}.${await keyedDigest(env, "live", grant)}`;
}
