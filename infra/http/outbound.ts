import type { LookupAddress } from "node:dns";
import { lookup } from "node:dns/promises";
import { once } from "node:events";
import { createServer, request as httpRequest, type IncomingMessage, type ServerResponse } from "node:http";
import { request as httpsRequest } from "node:https";
import { type AddressInfo, isIP, type LookupFunction } from "node:net";
import {
  type AllowList,
  checkAddress,
  literalAddresses,
  parseAllowList,
  portOf,
  withoutBrackets,
} from "../../protocol/address-policy.ts";
import { passHeaders, relay } from "./relay.ts";

const REFUSED_HEADER = "x-foxgate-refused";

export interface Outbound {
  address: string;
  close(): void;
}

function pinnedTo(addresses: LookupAddress[]): LookupFunction {
  const [{ address, family }] = addresses as [LookupAddress];
  return (_host, options, callback) => (options.all ? callback(null, addresses) : callback(null, address, family));
}

async function forward(request: IncomingMessage, response: ServerResponse, allow: AllowList): Promise<void> {
  const url = new URL(request.url ?? "");
  const secure = url.protocol === "https:";
  const host = withoutBrackets(url.hostname);
  const port = portOf(url);
  const addresses =
    literalAddresses(host)?.map((address) => ({ address, family: isIP(address) })) ??
    (await lookup(host, { all: true }));
  const refusals = addresses.map(({ address }) => checkAddress({ host, port, address }, allow));
  const permitted = addresses.filter((_address, index) => refusals[index] === null);
  if (permitted.length === 0) {
    response.writeHead(403, { [REFUSED_HEADER]: String(refusals[0]).replace(/[^ -~]/g, "?") }).end();
    return;
  }
  const headers = ["Host", url.host, ...passHeaders(request.rawHeaders, (name) => /^(host|cf-worker)$/.test(name))];
  const upstream = (secure ? httpsRequest : httpRequest)(url, {
    method: request.method,
    headers,
    agent: false,
    lookup: pinnedTo(permitted),
  });
  relay(request, response, upstream, { dropFromAnswer: REFUSED_HEADER, onFailure: () => response.destroy() });
}

/**
 * Carries every fetch() of the Workers. A name is resolved once, and only addresses that pass the policy are dialled.
 * A target that cannot be reached makes the fetch throw.
 */
export async function startOutbound(allowPrivate: string): Promise<Outbound> {
  const allow = parseAllowList(allowPrivate);
  // workerd decides when to close an idle connection, so that it never sends on one that is being closed.
  const server = createServer({ keepAliveTimeout: 0, requireHostHeader: false }, (request, response) => {
    forward(request, response, allow).catch(() => response.destroy());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    address: `127.0.0.1:${(server.address() as AddressInfo).port}`,
    close: () => server.close().closeAllConnections(),
  };
}
