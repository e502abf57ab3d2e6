import type { BrowserContext } from "playwright-core";
import { FailureError } from "../../../protocol/errors.ts";
import { type CookieStore, cookieHeader, type PlacedCookie } from "../network/http/cookies.ts";

/** Fails without the browser's message, which can quote a cookie. */
export async function addCookies(context: BrowserContext, cookies: PlacedCookie[]): Promise<void> {
  if (cookies.length === 0) return;
  await context.addCookies(cookies).catch((error: unknown) => {
    if (!/cookie/i.test(String(error).replace(/\w+\.addCookies/, ""))) throw error;
    throw new FailureError(
      "action_failed",
      "The browser refused a cookie: check its name, domain, expires and secure.",
    );
  });
}

/** Playwright's own choice for a URL also takes a parent host's cookies, and those of `/a` for `/ab`. */
function isMeantFor({ hostname, pathname }: URL, { domain, path }: PlacedCookie): boolean {
  const coversPath = path.endsWith("/") || pathname === path || pathname.startsWith(`${path}/`);
  return coversPath && (domain.startsWith(".") || domain === hostname);
}

/** A browser context's own cookies, for a call that is made on its behalf. */
export function contextJar(context: BrowserContext): CookieStore {
  return {
    headerFor: async (url) =>
      cookieHeader((await context.cookies(url.href)).filter((cookie) => isMeantFor(url, cookie))),
    async store(url, lines) {
      const { CookieRules } = await import("../network/http/cookie-rules.ts");
      const rules = new CookieRules([]);
      for (const line of lines) {
        const cookie = rules.receive(url, line);
        // One that the browser refuses is dropped, as it would be from a page.
        if (cookie) await context.addCookies([cookie]).catch(() => undefined);
      }
    },
  };
}
