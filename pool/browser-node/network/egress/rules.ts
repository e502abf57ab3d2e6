import { lookup } from "node:dns/promises";
import { type AllowList, checkAddress, literalAddresses } from "../../../../protocol/address-policy.ts";
import { canonicalDomain, coveringDomain } from "../../../../protocol/domains.ts";
import { FailureError } from "../../../../protocol/errors.ts";
import type { SitePolicy } from "../../../../protocol/node-messages.ts";
import { RobotsFiles } from "./robots.ts";

/** Gives the IP addresses of a name. */
export type Resolver = (name: string) => Promise<string[]>;

export interface HostPort {
  /** As in a URL: an IPv6 address keeps its brackets. */
  host: string;
  port: number;
}

export const authorityOf = ({ host, port }: HostPort): string => `${host}:${port}`;

const systemResolver: Resolver = async (name) => (await lookup(name, { all: true })).map(({ address }) => address);

/** Where this node's traffic may go. */
export class EgressRules {
  readonly resolve: Resolver;
  readonly robots = new RobotsFiles();
  requireRobots = false;
  readonly #allow: AllowList;
  #deniedDomains = new Set<string>();

  constructor(allow: AllowList, resolve: Resolver = systemResolver) {
    this.#allow = allow;
    this.resolve = resolve;
  }

  setPolicy({ deniedDomains, requireRobots }: SitePolicy): void {
    this.requireRobots = requireRobots;
    this.#deniedDomains = new Set(deniedDomains.map(canonicalDomain));
  }

  /** Throws what can be refused without a look-up: a denied domain, or a private address written out. */
  checkName(target: HostPort): void {
    const domain = coveringDomain(target.host, this.#deniedDomains);
    if (domain) {
      const message = `The operator denies the domain ${domain} (the setting deniedDomains).`;
      throw new FailureError("target_denied", message, { host: target.host });
    }
    const addresses = literalAddresses(target.host);
    if (addresses) this.permitted(target, addresses);
  }

  /** Those of a target's addresses that may be reached. Throws if there is none. */
  permitted(target: HostPort, addresses: string[]): string[] {
    const refusals = addresses.map((address) => checkAddress({ ...target, address }, this.#allow));
    const [refusal] = refusals;
    if (refusal && !refusals.includes(null)) throw new FailureError("target_denied", refusal, { host: target.host });
    return addresses.filter((_, index) => refusals[index] === null);
  }
}
