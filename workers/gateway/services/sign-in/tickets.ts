import { randomHex } from "../../../../protocol/encoding.ts";
import type { Env } from "../../platform/env.ts";
import type { ObjectClient } from "../../platform/objects.ts";
import { keyedDigest, openSecret, sealSecret } from "../../platform/secrets.ts";
import { callLimiter, type LimiterMethods } from "../limits/limiter.ts";

// A ticket is a random id that the gateway honours until it is spent or expires. Only a digest of the id is stored.

const callHolder: ObjectClient<LimiterMethods> = async (env, id, call) =>
  callLimiter(env, await keyedDigest(env, "ticket", id, 0), call);

export async function issueTicket(env: Env, expiresAt: number, text = ""): Promise<string> {
  const id = randomHex(16);
  const sealed = await sealSecret(env, `ticket:${id}`, text);
  await callHolder(env, id, (holder) => holder.holdTicket(sealed, expiresAt));
  return id;
}

export async function isTicketValid(env: Env, id: string): Promise<boolean> {
  return (await callHolder(env, id, (holder) => holder.readTicket())) !== null;
}

/** Gives the ticket's text to the first caller, and null to every other. */
export async function spendTicket(env: Env, id: string): Promise<string | null> {
  const sealed = await callHolder(env, id, (holder) => holder.spendTicket());
  return sealed === null ? null : openSecret(env, `ticket:${id}`, sealed);
}
