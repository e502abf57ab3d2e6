import { Cookie, CookieJar, canonicalDomain } from "tough-cookie";
import { FailureError } from "../../../../protocol/errors.ts";
import type { PlacedCookie } from "./cookies.ts";

const SAME_SITE: Record<string, PlacedCookie["sameSite"]> = { strict: "Strict", none: "None" };
/** Browsers keep no cookie for longer. */
const LONGEST_LIFE_MS = 400 * 86_400_000;

function fromPlaced(cookie: PlacedCookie): Cookie {
  const { name: key, value, domain, path, expires = -1, httpOnly, secure, sameSite } = cookie;
  const host = URL.parse(`http://${domain.replace(/^\./, "")}`)?.hostname;
  if (!host) throw new FailureError("action_failed", "A cookie's domain is not a host name.");
  return new Cookie({
    ...{ key, value, path, httpOnly, secure },
    domain: canonicalDomain(host),
    hostOnly: !domain.startsWith("."),
    expires: expires < 0 ? "Infinity" : new Date(Math.min(expires * 1000, Date.now() + LONGEST_LIFE_MS)),
    sameSite: sameSite?.toLowerCase(),
  });
}

function toPlaced(cookie: Cookie): PlacedCookie {
  const expiresAt = cookie.expiryTime() ?? Infinity;
  return {
    name: cookie.key,
    value: cookie.value,
    domain: `${cookie.hostOnly ? "" : "."}${cookie.domain}`,
    path: cookie.path ?? "/",
    expires: expiresAt === Infinity ? -1 : Math.max(1, Math.min(expiresAt, Date.now() + LONGEST_LIFE_MS) / 1000),
    httpOnly: cookie.httpOnly,
    secure: cookie.secure,
    sameSite: SAME_SITE[cookie.sameSite ?? ""] ?? "Lax",
  };
}

/** RFC 6265, for cookies in Playwright's form. */
export class CookieRules {
  readonly #jar = new CookieJar(undefined, { looseMode: true });

  constructor(cookies: PlacedCookie[]) {
    for (const cookie of cookies) void this.#jar.store.putCookie(fromPlaced(cookie));
  }

  /** The cookie that a Set-Cookie line made, unless the URL may not set it. */
  receive(url: URL, line: string): PlacedCookie | undefined {
    const cookie = this.#jar.setCookieSync(Buffer.from(line, "latin1").toString(), url.href, { ignoreError: true });
    return cookie && toPlaced(cookie);
  }

  matching(url: URL): PlacedCookie[] {
    return this.#jar.getCookiesSync(url.href, { sort: true }).map(toPlaced);
  }

  async list(): Promise<PlacedCookie[]> {
    const cookies = (await this.#jar.store.getAllCookies()).map(toPlaced);
    return cookies.filter(({ expires = -1 }) => expires < 0 || expires * 1000 > Date.now());
  }
}
