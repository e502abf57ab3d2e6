import type { Action } from "../../../../protocol/actions.ts";
import { DEFAULT_POOL } from "../../../../protocol/common.ts";
import { canonicalDomain, coveringDomain, enclosingDomains } from "../../../../protocol/domains.ts";
import { destinationUrl } from "../../../../protocol/page-options.ts";
import type { Prices } from "../../../../protocol/settings.ts";
import { ApiError } from "../../platform/errors.ts";
import { refuseUnknownPool } from "../pools/pools.ts";
import type { SettingsState } from "../settings/store.ts";

export interface Quote {
  pool: string;
  /** What history keeps: the URL that the job opens, without a login, and the dearest host that it names. */
  target: { url: string | null; host: string | null };
  otherHosts: string[];
  prices: Prices;
}

function targetOf(address: string | undefined): Quote["target"] {
  if (address === undefined) return { url: null, host: null };
  const url = new URL(address);
  url.username = "";
  url.password = "";
  return { url: url.href, host: canonicalDomain(url.hostname) };
}

/** The prices for a host: for each mode, that of the most specific domain which sets one. */
function pricesFor({ values }: SettingsState, host: string | null): Prices {
  const domains =
    host === null ? [] : enclosingDomains(host).filter((domain) => Object.hasOwn(values.domainPrices, domain));
  return Object.assign({}, values.prices, ...domains.reverse().map((domain) => values.domainPrices[domain]));
}

export const urlsIn = (actions: Action[] = []): string[] =>
  actions.flatMap((action) =>
    action.type === "navigate" || action.type === "newTab" || action.type === "request"
      ? (destinationUrl(action) ?? [])
      : [],
  );

/** The first of the URLs that cost the most in this mode, and the prices of its host. */
export function dearestOf(
  settings: SettingsState,
  urls: string[],
  mode: keyof Prices,
): Pick<Quote, "target" | "prices"> {
  return (urls.length > 0 ? urls : [undefined])
    .map(targetOf)
    .map((target) => ({ target, prices: pricesFor(settings, target.host) }))
    .reduce((dearest, other) => (other.prices[mode] > dearest.prices[mode] ? other : dearest));
}

/**
 * Where a task or a session would run and at what prices. Refuses an unknown pool, and a denied domain in `url`.
 * One in an action fails only that action.
 */
export function quoteJob(
  settings: SettingsState,
  { url, actions, pool = DEFAULT_POOL }: { url?: string; actions?: Action[]; pool?: string },
): Quote {
  const opened = targetOf(url);
  refuseUnknownPool(settings, pool);
  const domain = opened.host !== null && coveringDomain(opened.host, settings.deniedDomains);
  if (domain) throw new ApiError("target_denied", `The operator has denied the domain ${domain}.`, { domain });
  const urls = [url ?? [], urlsIn(actions)].flat();
  // A job names several URLs only by actions, which need a browser.
  const { target, prices } = dearestOf(settings, urls, "browser");
  const otherHosts = [...new Set(urls.flatMap((one) => targetOf(one).host ?? []))].filter(
    (host) => host !== target.host,
  );
  return { pool, target: { url: opened.url ?? target.url, host: target.host }, otherHosts, prices };
}
