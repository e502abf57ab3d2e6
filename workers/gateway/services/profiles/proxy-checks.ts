import { identityFields } from "../../../../protocol/browser-options.ts";
import { DEFAULT_POOL } from "../../../../protocol/common.ts";
import {
  ECHO_PATH,
  type ProfileChanges,
  type ProfileProxyCheck,
  type ProfileProxyCheckRequest,
  type ProxyCheck,
  type ProxyCheckJob,
  type ProxyCheckRequest,
} from "../../../../protocol/profiles.ts";
import { parseProxy, type UpstreamProxy } from "../../../../protocol/proxy.ts";
import { sealText, unsealText } from "../../../../protocol/sealing.ts";
import { ApiError, invalidField } from "../../platform/errors.ts";
import { newId } from "../../platform/ids.ts";
import { sealingKey } from "../../platform/secrets.ts";
import type { CustomerContext } from "../accounts/customer.ts";
import { callPool, refuseUnknownPool } from "../pools/pools.ts";
import { openProxies, proxyForJob } from "./proxies.ts";
import { findProfile, profileView, updateProfile } from "./store.ts";

const DEFAULT_TIMEOUT_MS = 15_000;
const REPLY_GRACE_MS = 10_000;

async function checkFromNode(
  { env, caller, origin }: CustomerContext,
  proxy: UpstreamProxy,
  { pool: poolName = DEFAULT_POOL, timeoutMs = DEFAULT_TIMEOUT_MS }: Omit<ProxyCheckRequest, "proxy">,
): Promise<ProxyCheck> {
  refuseUnknownPool(caller.settings, poolName);
  const jobId = newId("check");
  const key = await sealingKey(env, jobId);
  const job: ProxyCheckJob = { proxy: proxyForJob(proxy, jobId), echoUrl: origin + ECHO_PATH, timeoutMs };
  const input = { inline: await sealText(key, JSON.stringify(job)) };
  const call = { type: "call", callId: jobId, jobId, key, operation: "checkProxy", input } as const;
  const reply = await callPool(env, poolName, (pool) => pool.callAnyNode(call, timeoutMs + REPLY_GRACE_MS));
  if (reply && !reply.ok) throw ApiError.from(reply.error);
  if (reply && "inline" in reply.value) return JSON.parse(await unsealText(key, reply.value.inline));
  const message = `No node of the pool ${poolName} could make the check. Try again when one is online.`;
  throw new ApiError("no_capacity", message, { retryAfterMs: 5000 });
}

/** The language that most people of a country read. Cloudflare's XX (unknown) and T1 (Tor) are not countries. */
function localeOf(country: string | null): string | undefined {
  if (!country || !/^(?!XX)[A-Z]{2}$/.test(country)) return undefined;
  return `${new Intl.Locale(`und-${country}`).maximize().language}-${country}`;
}

/** The answer came through the customer's proxy, so it is checked like the customer's own input. */
const placeSettings = ({ timezone, country, geolocation }: ProxyCheck): ProfileChanges => ({
  timezone: identityFields.timezone.safeParse(timezone).data,
  locale: localeOf(country),
  geolocation: geolocation ?? undefined,
});

const ADOPTABLE: ProfileProxyCheck["adopted"] = ["timezone", "locale", "geolocation"];

export const checkProxy = (context: CustomerContext, request: ProxyCheckRequest): Promise<ProxyCheck> =>
  checkFromNode(context, parseProxy(request.proxy), request);

export async function checkProfileProxy(
  context: CustomerContext,
  reference: string,
  request: ProfileProxyCheckRequest,
): Promise<ProfileProxyCheck> {
  const { env } = context;
  const row = await findProfile(context, reference);
  const proxies = await openProxies(env, row);
  const proxy = proxies[request.index ?? 0];
  if (!proxy) throw invalidField("index", `names no proxy: the profile has ${proxies.length}, counted from 0`);
  const check = await checkFromNode(context, proxy, request);
  const changes = request.adopt ? placeSettings(check) : {};
  const adopted = ADOPTABLE.filter((field) => changes[field] !== undefined);
  const profile = await profileView(env, adopted.length > 0 ? await updateProfile(env, row.id, changes) : row);
  return { ...check, adopted, profile };
}
