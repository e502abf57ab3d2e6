import type { Prices } from "../../../../protocol/admin.ts";
import { DEFAULT_POOL } from "../../../../protocol/common.ts";
import { canonicalDomain, coveringDomain, enclosingDomains } from "../../../../protocol/domains.ts";
import { ApiError } from "../../platform/errors.ts";
import { refuseUnknownPool } from "../pools/pools.ts";
import type { SettingsState } from "../settings/store.ts";

export interface Quote {
  pool: string;
  /** What history keeps of the page that the job opens: its URL without a login, and its host. */
  target: { url: string | null; host: string | null };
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

/** Where a task or a session would run and at what prices. Refuses an unknown pool and a denied domain. */
export function quoteJob(settings: SettingsState, url: string | undefined, pool = DEFAULT_POOL): Quote {
  const target = targetOf(url);
  refuseUnknownPool(settings, pool);
  const domain = target.host !== null && coveringDomain(target.host, settings.deniedDomains);
  if (domain) throw new ApiError("target_denied", `The operator has denied the domain ${domain}.`, { domain });
  return { pool, target, prices: pricesFor(settings, target.host) };
}
