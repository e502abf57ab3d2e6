import type { BrowserOptions, Cookie } from "../../../../protocol/browser-options.ts";
import { readCookieHeader } from "../../../../protocol/cookie-header.ts";
import { FailureError } from "../../../../protocol/errors.ts";
import type { CookieRules } from "./cookie-rules.ts";

/** Where an HTTP call keeps its cookies. */
export interface CookieStore {
  headerFor(url: URL): Promise<string>;
  /** Takes the values of Set-Cookie. */
  store(url: URL, lines: string[]): Promise<void>;
}

/** As Playwright has it: a domain with a dot in front covers its subdomains. */
export type PlacedCookie = Omit<Cookie, "url"> & { domain: string; path: string };

function place({ url, ...cookie }: Cookie, target: string | undefined): PlacedCookie {
  if (cookie.domain) return { ...cookie, domain: cookie.domain, path: cookie.path ?? "/" };
  const home = URL.parse(url ?? target ?? "");
  if (!home || !/^https?:$/.test(home.protocol)) {
    throw new FailureError("action_failed", "A cookie needs a domain or an http(s) url when no page is open.");
  }
  const path = cookie.path ?? (url ? home.pathname.replace(/[^/]*$/, "") : "/");
  return { secure: home.protocol === "https:", ...cookie, domain: home.hostname, path };
}

type GivenCookies = NonNullable<BrowserOptions["cookies"]>;

function listed(cookies: GivenCookies): Cookie[] {
  if (Array.isArray(cookies)) return cookies;
  if (typeof cookies !== "string") return Object.entries(cookies).map(([name, value]) => ({ name, value }));
  const { pairs, attributes } = readCookieHeader(cookies);
  const [domain, path] = [attributes.get("domain"), attributes.get("path")];
  return pairs.flatMap((pair) => (pair ? { ...pair, domain, path } : []));
}

/** Cookies that name no place of their own belong to the target. */
export function placeCookies(cookies: GivenCookies = [], target: string | undefined): PlacedCookie[] {
  return listed(cookies).map((cookie) => place(cookie, target));
}

/** Headers travel as Latin-1, and browsers keep cookies in UTF-8. */
export const cookieHeader = (cookies: { name: string; value: string }[]): string =>
  Buffer.from(cookies.map(({ name, value }) => (name ? `${name}=${value}` : value)).join("; ")).toString("latin1");

/** A jar that loads its library with the first cookie that matters, so that most tasks never do. */
export class Jar implements CookieStore {
  readonly #given: PlacedCookie[];
  readonly #received: [URL, string[]][] = [];
  #opened: Promise<CookieRules> | undefined;

  constructor(cookies: PlacedCookie[] = []) {
    this.#given = cookies;
  }

  async headerFor(url: URL): Promise<string> {
    if (!this.#opened && this.#given.length + this.#received.length === 0) return "";
    return cookieHeader((await this.#open()).matching(url));
  }

  async store(url: URL, lines: string[]): Promise<void> {
    this.#received.push([url, lines]);
  }

  async list(): Promise<PlacedCookie[]> {
    return (await this.#open()).list();
  }

  async #open(): Promise<CookieRules> {
    this.#opened ??= import("./cookie-rules.ts").then(({ CookieRules }) => new CookieRules(this.#given));
    const rules = await this.#opened;
    for (const [url, lines] of this.#received.splice(0)) for (const line of lines) rules.receive(url, line);
    return rules;
  }
}
