import { unescape as percentDecoded } from "node:querystring";
import type { BrowserOptions } from "../../../protocol/browser-options.ts";
import type { TaskSpec } from "../../../protocol/tasks.ts";

// What a request is made of, alike with and without a browser. Header names are in lower case throughout.

export type HeaderMap = Record<string, string>;

/** The connection's own. A caller's value could split one request into two, or send it to another site. */
const TRANSPORT_HEADER =
  /^(host|content-length|transfer-encoding|connection|keep-alive|upgrade|te|trailer|expect|proxy-.*)$/;
const BODY_HEADER = /^content-(type|length|encoding|language|location)$/;

export const withoutHeaders = (headers: HeaderMap, isDropped: (name: string) => boolean): HeaderMap =>
  Object.fromEntries(Object.entries(headers).filter(([name]) => !isDropped(name)));

export const withoutBodyHeaders = (headers: HeaderMap): HeaderMap =>
  withoutHeaders(headers, (name) => BODY_HEADER.test(name));

export const basicLogin = (username: string, password: string): string =>
  `Basic ${Buffer.from(`${username}:${password}`).toString("base64")}`;

/** What only the target's origin may see. */
export function privateHeaders({ headers = {}, auth }: Pick<BrowserOptions, "headers" | "auth">): HeaderMap {
  const given = Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]));
  if (auth) given.authorization = basicLogin(auth.username, auth.password);
  return withoutHeaders(given, (name) => TRANSPORT_HEADER.test(name));
}

export interface EncodedBody {
  bytes: Buffer;
  contentType: string;
}

export function encodeBody(body: TaskSpec["body"]): EncodedBody | undefined {
  if (body === undefined) return undefined;
  return typeof body === "string"
    ? { bytes: Buffer.from(body), contentType: "text/plain;charset=UTF-8" }
    : { bytes: Buffer.from(JSON.stringify(body)), contentType: "application/json" };
}

/** How the output `body` is stored and served. A site's header is not trusted to be well formed. */
export function bodyLabel(headers: HeaderMap): { contentType: string; name?: string } {
  const [contentType = "application/octet-stream"] =
    /^[\w.+-]{1,80}\/[\w.+-]{1,100}(; ?charset="?[\w-]{1,40}"?)?/i.exec(headers["content-type"] ?? "") ?? [];
  const disposition = headers["content-disposition"] ?? "";
  const encoded = /filename\*=utf-8'[\w-]*'([^;\s]+)/i.exec(disposition)?.[1];
  const given = encoded
    ? percentDecoded(encoded)
    : /filename=(?:"([^"]*)"|([^;\s]+))/i.exec(disposition)?.slice(1).join("");
  const name = given
    ?.replace(/^.*[/\\]|\p{Cc}/gsu, "")
    .slice(-200)
    .toWellFormed();
  return name ? { contentType, name } : { contentType };
}
