import type { TaskSpec } from "../../../../protocol/tasks.ts";
import { decodeText, kindOf } from "../../content/decode.ts";
import { declarationsIn, mayDeclareRefresh, shortRefresh } from "../../content/refresh.ts";
import { onMainThread } from "../../support/main-thread.ts";
import type { Route } from "../egress/route.ts";
import { fetchThrough, type HttpRequest, type HttpResponse } from "./fetch.ts";

const HAS_SCRIPTS = /<script\b|\bonload\s*=/i;

/** Like `fetchThrough`, but a short refresh to another address is a redirect too. */
export function fetchPage(route: Route, request: HttpRequest & Pick<TaskSpec, "mode">): Promise<HttpResponse> {
  const left = new Set<string>();
  const refreshTarget = async (page: HttpResponse): Promise<URL | undefined> => {
    const { url, statusCode, headers, body } = page;
    // Pages that refresh to each other in a circle have no destination.
    if (left.has(url) || (headers.refresh === undefined && !mayDeclareRefresh(body))) return undefined;
    const html = kindOf(page) === "html" ? await onMainThread(body, () => decodeText(page)) : "";
    // A script may set the cookie that the destination asks for, or go elsewhere first, so that is left to a browser.
    if (request.mode === "auto" && HAS_SCRIPTS.test(html)) return undefined;
    // Node reads a header as Latin-1.
    const header = headers.refresh && Buffer.from(headers.refresh, "latin1").toString();
    left.add(url);
    return shortRefresh({ url, statusCode, header, ...(await declarationsIn(html, url)) })?.target;
  };
  return fetchThrough(route, { ...request, refreshTarget });
}
