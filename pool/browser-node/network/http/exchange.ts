import { type IncomingMessage, request } from "node:http";
import type { Socket } from "node:net";
import { proxyLoginRefused, siteFailure } from "../egress/connection-errors.ts";
import { type Route, targetOf } from "../egress/route.ts";
import { HEADER_BYTES, proxyAuthorization, speaksHttp, startTls } from "../egress/upstream.ts";
import type { HeaderMap } from "../messages.ts";
import { isRedirect } from "../redirects.ts";
import { type BodyRequest, readBody } from "./body.ts";

export interface Exchange extends BodyRequest {
  url: URL;
  method: string;
  headers: HeaderMap;
  body?: Buffer;
  ignoreTlsErrors?: boolean;
  /** The body of a redirect is then not read. */
  followsRedirect: boolean;
  /** Tells of any other answer whose body is not wanted. */
  skipsBody?(statusCode: number, headers: HeaderMap): boolean;
}

export interface Answer {
  statusCode: number;
  headers: HeaderMap;
  /** Longer than the limit if it was cut off there. */
  body: Buffer;
}

/** Repeated headers are joined as a browser's are. */
const headersOf = ({ headersDistinct }: IncomingMessage): HeaderMap =>
  Object.fromEntries(
    Object.entries(headersDistinct).map(([name, values = []]) => {
      if (name === "location") return [name, values[0] ?? ""];
      return [name, values.join(name === "set-cookie" ? "\n" : ", ")];
    }),
  );

const capitalized = (headers: HeaderMap): HeaderMap =>
  Object.fromEntries(
    Object.entries(headers).map(([name, value]) => [
      name.replace(/(?<=^|-)[a-z]/g, (first) => first.toUpperCase()),
      value,
    ]),
  );

function send(socket: Socket, path: string, { method, body }: Exchange, headers: HeaderMap): Promise<IncomingMessage> {
  return new Promise((resolve, reject) => {
    const options = { method, path, headers: capitalized(headers), maxHeaderSize: HEADER_BYTES };
    // Browsers take answers that Node's strict parser refuses, and nothing else ever uses this connection.
    request({ ...options, setHost: false, insecureHTTPParser: true, createConnection: () => socket }, resolve)
      .on("error", reject)
      .on("upgrade", () => reject({ code: "HPE_INVALID_STATUS" }))
      .end(body);
  });
}

/** One request and its answer, on a connection of their own. Rejects with a FailureError, or the signal's reason. */
export async function exchange(route: Route, wanted: Exchange): Promise<Answer> {
  const { url, signal, followsRedirect } = wanted;
  const target = targetOf(url);
  const isSecure = url.protocol === "https:";
  const forwarder = !isSecure && route.proxy && speaksHttp(route.proxy) ? route.proxy : undefined;
  const connection = await (forwarder ? route.connectToProxy(forwarder, target) : route.connect(target));
  const cut = (): void => void connection.destroy();
  signal.addEventListener("abort", cut);
  try {
    signal.throwIfAborted();
    const socket = isSecure ? await startTls(connection, target, !wanted.ignoreTlsErrors) : connection;
    const path = (forwarder ? url.origin : "") + url.pathname + url.search;
    const response = await send(socket, path, wanted, {
      ...wanted.headers,
      ...(forwarder && proxyAuthorization(forwarder)),
    });
    const { statusCode = 0 } = response;
    if (statusCode === 407 && forwarder) throw proxyLoginRefused(forwarder);
    const headers = headersOf(response);
    route.onAnswer?.({ url: url.href, statusCode, headers });
    const skipsBody = isRedirect(statusCode, headers) ? followsRedirect : wanted.skipsBody?.(statusCode, headers);
    const body = skipsBody ? Buffer.alloc(0) : await readBody(response, wanted, route.account);
    // A body that ends with its connection looks whole when it is cut.
    signal.throwIfAborted();
    route.onAnswer?.({ url: url.href, statusCode, headers, body });
    return { statusCode, headers, body };
  } catch (error) {
    throw signal.aborted ? signal.reason : siteFailure(target, error);
  } finally {
    signal.removeEventListener("abort", cut);
    cut();
  }
}
