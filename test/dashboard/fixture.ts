import type { ServerResponse } from "node:http";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { bodyOf, type Callers, type Site, type Stack, startSite, startStack } from "../support/index.ts";
import { startBrowser } from "./browser.ts";

export const MARKUP = `<img src=x onerror="alert(1)"><b id="injected">&amp;</b>`;
const ESCAPED = MARKUP.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

/** One site and one browser for a test file, and a stack of its own unless it brings a shared one. */
export function useDashboard(sharedStack?: Callers) {
  let ownStack: Stack | undefined;
  let browser: Awaited<ReturnType<typeof startBrowser>>;
  const world = {
    stack: sharedStack as Callers,
    site: undefined as unknown as Site,
    /** The answers that the site owes for `/held`. */
    held: [] as ServerResponse[],

    /** Opens the dashboard in a fresh browser profile. The test fails on any console error that it leaves untaken. */
    async visit(url: string = world.stack.url, options = {}) {
      const visitor = await browser.visit(url, options);
      onTestFinished(async () => {
        const injected = await visitor.page.locator("#injected").count();
        await visitor.context.close();
        expect({ injected, errors: visitor.takeErrors() }).toEqual({ injected: 0, errors: [] });
      });
      return visitor;
    },

    /** A new account, and a visitor who is signed in to it and as the operator. */
    async signedIn(accountOptions = {}, options = {}) {
      const account = await world.stack.createAccount(accountOptions);
      const { url } = bodyOf(await world.stack.admin.post("/v1/admin/sign-in-links", { key: account.key }));
      const visitor = await world.visit(url, options);
      await visitor.sees("Credits spent");
      return { account, ...visitor };
    },
  };

  beforeAll(async () => {
    world.site = await startSite({
      "/never": () => {},
      "/held": (_request, response) => void world.held.push(response.setHeader("content-type", "text/html")),
      "/broken": `<html lang="en"><title>${ESCAPED}</title><meta name="description" content='${ESCAPED}'>
        <h1>Your session expired</h1><button>Sign in</button>
        <script>console.error(${JSON.stringify(MARKUP)})</script><script src="/missing.js"></script>`,
      "/missing.js": { status: 404 },
      "/blank": "<title>Nothing here</title>",
      "*": `<title>${ESCAPED}</title><h1>A heading</h1><p>${ESCAPED}</p>`,
    });
    browser = await startBrowser();
    if (!sharedStack) world.stack = ownStack = await startStack();
  });
  afterAll(() => Promise.all([browser?.stop(), ownStack?.stop(), world.site?.stop()]));
  return world;
}
