import { randomHex } from "../../../protocol/encoding.ts";
import { sealText, unsealText } from "../../../protocol/sealing.ts";
import type { Env } from "../env.ts";
import type { Limiter } from "../limits/limiter.ts";
import { keyedDigest, sealingKey } from "../secrets.ts";
import { callObject } from "../storage/objects.ts";

// A ticket is a random id that the gateway honours until it is spent or expires. Only a digest of the id is stored.

async function askHolder<Result>(
  env: Env,
  id: string,
  ask: (holder: DurableObjectStub<Limiter>) => Promise<Result>,
): Promise<Result> {
  const name = await keyedDigest(env, "ticket", id);
  return callObject(() => ask(env.LIMITERS.getByName(name)));
}

export async function issueTicket(env: Env, expiresAt: number, text = ""): Promise<string> {
  const id = randomHex(16);
  const sealed = await sealText(await sealingKey(env, `ticket:${id}`), text);
  await askHolder(env, id, (holder) => holder.holdTicket(sealed, expiresAt));
  return id;
}

export async function isTicketValid(env: Env, id: string): Promise<boolean> {
  return (await askHolder(env, id, (holder) => holder.readTicket())) !== null;
}

/** Gives the ticket's text to the first caller, and null to every other. */
export async function spendTicket(env: Env, id: string): Promise<string | null> {
  const sealed = await askHolder<string | null>(env, id, (holder) => holder.spendTicket());
  return sealed === null ? null : unsealText(await sealingKey(env, `ticket:${id}`), sealed);
}
