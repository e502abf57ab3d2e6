import { toUtf8 } from "../../../../protocol/encoding.ts";
import { PROFILE_LIMITS, PROXY_MASK, SESSION_PLACEHOLDER } from "../../../../protocol/profiles.ts";
import { type ProxyInput, parseProxy, type UpstreamProxy } from "../../../../protocol/proxy.ts";
import type { Env } from "../../platform/env.ts";
import { ApiError, invalidField } from "../../platform/errors.ts";
import { openSecret, sealSecret } from "../../platform/secrets.ts";

const MASKED = /^\*{3}\d*$/;
/** The length that the strictest providers ask for. */
const SESSION_TOKEN_CHARS = 8;

const serverOf = ({ scheme, host, port }: UpstreamProxy): string => `${scheme}://${host}:${port}`;

/** A username that stands alone is a token, and as secret as a password. */
const secretOf = ({ username, password }: UpstreamProxy): string => password || username;
const isMasked = (proxy: UpstreamProxy): boolean => MASKED.test(secretOf(proxy));

function withSecret(proxy: UpstreamProxy, secret: string): string {
  if (secretOf(proxy) === "") return serverOf(proxy);
  const username = proxy.username.toWellFormed().replace(/[%:@/\s\p{Cc}]/gu, encodeURIComponent);
  return serverOf(proxy).replace("://", () => `://${proxy.password ? `${username}:` : ""}${secret}@`);
}

/** Proxies that differ only in their secret get `***`, `***2`, `***3`, so that each can be told apart when sent back. */
export function maskProxies(proxies: UpstreamProxy[]): string[] {
  const seen = new Map<string, number>();
  return proxies.map((proxy) => {
    const masked = withSecret(proxy, PROXY_MASK);
    const place = (seen.get(masked) ?? 0) + 1;
    seen.set(masked, place);
    return place === 1 ? masked : withSecret(proxy, PROXY_MASK + place);
  });
}

/** A masked entry stands for a stored one, unchanged: a secret never follows an edit to another server. */
export function resolveProxies(inputs: ProxyInput[], stored: UpstreamProxy[]): UpstreamProxy[] {
  const masks = maskProxies(stored);
  return inputs.map((input, at) => {
    const proxy = parseProxy(input);
    if (!isMasked(proxy)) return proxy;
    const kept = stored[masks.indexOf(withSecret(proxy, secretOf(proxy)))];
    if (kept) return kept;
    throw invalidField(
      `proxies[${at}]`,
      `has ${PROXY_MASK} for its password, but is not a stored proxy. Give it whole.`,
    );
  });
}

export async function sealProxies(env: Env, id: string, proxies: UpstreamProxy[]): Promise<string | null> {
  if (proxies.length === 0) return null;
  const json = JSON.stringify(proxies);
  if (toUtf8(json).length > PROFILE_LIMITS.proxiesBytes) {
    throw invalidField("proxies", `take over ${PROFILE_LIMITS.proxiesBytes / 1024} KiB together. Give fewer.`);
  }
  return sealSecret(env, id, json);
}

export async function openProxies(env: Env, row: { id: string; proxies: string | null }): Promise<UpstreamProxy[]> {
  return row.proxies === null ? [] : JSON.parse(await openSecret(env, row.id, row.proxies));
}

/** The proxy as one job uses it from start to end, on every attempt. */
export function proxyForJob(proxy: UpstreamProxy, jobId: string): ProxyInput {
  if (isMasked(proxy)) {
    const message = `The proxy ${serverOf(proxy)} has ${PROXY_MASK} for its password. Give the proxy whole.`;
    throw new ApiError("conflict", message);
  }
  const fill = (text: string): string => text.replaceAll(SESSION_PLACEHOLDER, jobId.slice(-SESSION_TOKEN_CHARS));
  return { server: serverOf(proxy), username: fill(proxy.username), password: fill(proxy.password) };
}
