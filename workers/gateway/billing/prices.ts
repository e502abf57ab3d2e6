import type { Prices } from "../../../protocol/admin.ts";
import { coveringDomain, enclosingDomains } from "../../../protocol/domains.ts";
import { ApiError } from "../http/errors.ts";
import type { SettingsState } from "../settings/store.ts";

/** The prices for a host: for each mode, that of the most specific domain which sets one. */
export function pricesFor({ values }: SettingsState, host: string | null): Prices {
  const domains =
    host === null ? [] : enclosingDomains(host).filter((domain) => Object.hasOwn(values.domainPrices, domain));
  return Object.assign({}, values.prices, ...domains.reverse().map((domain) => values.domainPrices[domain]));
}

export function refuseDeniedHost(settings: SettingsState, host: string | null): void {
  const domain = host !== null && coveringDomain(host, settings.deniedDomains);
  if (domain) throw new ApiError("target_denied", `The operator has denied the domain ${domain}.`, { domain });
}
