import type { StorageState } from "../../../../protocol/actions.ts";
import { destinationUrl } from "../../../../protocol/page-options.ts";
import { evaluateIsolated } from "../../browsers/playwright-internals/isolated-world.ts";
import { decodeText, kindOf } from "../../content/decode.ts";
import { placeCookies } from "../../network/http/cookies.ts";
import { fetchThrough } from "../../network/http/fetch.ts";
import { addCookies, contextJar } from "../cookies.ts";
import type { Handlers } from "./step.ts";

export const STATE = {
  getCookies: (_action, { scope }) => scope.lease.context.cookies() as Promise<StorageState["cookies"]>,
  async setCookies({ cookies }, { scope, tab }) {
    await addCookies(scope.lease.context, placeCookies(cookies, tab.page.url()));
    return null;
  },
  async clearCookies(_action, { scope }) {
    await scope.lease.context.clearCookies();
    return null;
  },
  storageState: (_action, { scope }) => scope.lease.context.storageState(),

  async request({ url, params, method, headers, body, maxRedirects }, { scope, tab, signal }) {
    const { context, contextOptions } = scope.lease;
    const { userAgent, locale, ignoreHTTPSErrors } = contextOptions;
    const response = await fetchThrough(scope.route, {
      ...{ method, headers, body, maxRedirects, locale, signal },
      url: destinationUrl({ url, params }) ?? url,
      userAgent: userAgent ?? (await evaluateIsolated<string>(tab.page.mainFrame(), "navigator.userAgent")),
      ignoreTlsErrors: ignoreHTTPSErrors,
      jar: contextJar(context),
    });
    const content =
      kindOf(response) === "binary"
        ? { body: response.body.toString("base64"), encoding: "base64" as const }
        : { body: await decodeText(response) };
    return { url: response.url, statusCode: response.statusCode, headers: response.headers, ...content };
  },
} satisfies Partial<Handlers>;
