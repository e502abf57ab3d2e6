import { once } from "node:events";
import { connect, isIP, isIPv4, type LookupFunction, type Socket } from "node:net";
import { literalAddresses, portOf, withoutBrackets } from "../../../../protocol/address-policy.ts";
import { FailureError } from "../../../../protocol/errors.ts";
import type { UpstreamProxy } from "../../../../protocol/proxy.ts";
import { currentAccount } from "../../support/account.ts";
import { FairShare, type Request } from "../../support/fair-share.ts";
import { codedError, proxyFailure, siteFailure } from "./connection-errors.ts";
import { lookupPlaces } from "./lookups.ts";
import { authorityOf, type EgressRules, type HostPort } from "./rules.ts";
import { openTunnel, startTls } from "./upstream.ts";

const CONNECT_TIMEOUT_MS = 20_000;
const NEXT_ADDRESS_MS = 1000;
const LOOKUP_TTL_MS = 60_000;
const REMEMBERED_HOSTS = 1000;

const lookups = lookupPlaces();
/** Each takes a file descriptor and a local port. */
const connections = new FairShare({ size: 4096, reserve: 2048 });

export interface Traffic {
  sentBytes: number;
  receivedBytes: number;
}

export interface SeenAnswer {
  url: string;
  statusCode: number;
  headers: Record<string, string>;
  body?: Buffer;
}

export const targetOf = (url: URL): HostPort => ({ host: url.hostname, port: portOf(url) });

const requestedPart = ({ origin, pathname, search }: URL): string => origin + pathname + search;

function remember<Value>(map: Map<string, Value>, key: string, value: Value): void {
  map.delete(key);
  map.set(key, value);
  if (map.size > REMEMBERED_HOSTS) map.delete(map.keys().next().value ?? key);
}

/** Makes all of one job's outgoing connections, under the egress rules, and records which ones failed. */
export class Route {
  readonly account = currentAccount();
  readonly proxy: UpstreamProxy | undefined;
  readonly rules: EgressRules;
  /** Hears of each answer to the node's own HTTP client: at its headers, and again with its body. */
  onAnswer: ((answer: SeenAnswer) => void) | undefined;
  readonly #sockets = new Set<Socket>();
  /** Of the open connections, where each leads. */
  readonly #authorities = new Map<Socket, string>();
  readonly #lookups = new Map<string, { addresses: Promise<string[]>; expiresAt: number }>();
  readonly #failures = new Map<string, FailureError>();
  readonly #refusals = new Map<string, FailureError>();
  readonly #closedTraffic: Traffic = { sentBytes: 0, receivedBytes: 0 };
  readonly #closed = new AbortController();
  readonly #request: Request = { account: this.account, signal: this.#closed.signal };

  constructor(rules: EgressRules, proxy?: UpstreamProxy) {
    this.rules = rules;
    this.proxy = proxy;
  }

  /** A byte stream to the target, through the proxy if there is one. Rejects with a FailureError. */
  connect(target: HostPort): Promise<Socket> {
    return this.#attempt(target, async () => {
      const { proxy } = this;
      if (!proxy) return this.#dial(target);
      const destination = proxy.scheme === "socks4" ? await this.#asIPv4(target) : target;
      const socket = await this.#dialProxy(proxy);
      await openTunnel(socket, proxy, destination).catch((error: unknown) => {
        socket.destroy();
        throw error;
      });
      return socket;
    });
  }

  /** A connection to the HTTP proxy itself, which takes plain requests for the target without a tunnel. */
  connectToProxy(proxy: UpstreamProxy, target: HostPort): Promise<Socket> {
    return this.#attempt(target, () => this.#dialProxy(proxy));
  }

  /** Throws if the target's name is refused. For requests on a connection that is already open. */
  check(target: HostPort): void {
    this.rules.checkName(target);
  }

  /** Notes why a browser's request was stopped before it left, or, without an error, that it no longer is. */
  recordRefusal(url: URL, error?: FailureError): void {
    if (error) remember(this.#refusals, requestedPart(url), error);
    else this.#refusals.delete(requestedPart(url));
  }

  refusalFor(url: URL): FailureError | undefined {
    return this.#refusals.get(requestedPart(url));
  }

  recordFailure(target: HostPort, error: unknown): FailureError {
    const failure = this.proxy ? proxyFailure(this.proxy, error) : siteFailure(target, error);
    remember(this.#failures, authorityOf(target), failure);
    return failure;
  }

  /** Why the latest connection for a URL failed. Only the node records this, so a site cannot fake it. */
  failureFor(url: URL): FailureError | undefined {
    return this.refusalFor(url) ?? this.#failures.get(authorityOf(targetOf(url)));
  }

  traffic(): Traffic {
    const traffic = { ...this.#closedTraffic };
    for (const socket of this.#sockets) addTraffic(traffic, socket);
    return traffic;
  }

  /** Hangs up on one host. Firefox has no other way to stop a download. */
  cut(target: HostPort): void {
    for (const [socket, authority] of this.#authorities) {
      if (authority === authorityOf(target)) socket.destroy(codedError("ECANCELED"));
    }
  }

  /** Cuts every connection, and makes no more. */
  close(): void {
    if (!this.#closed.signal.aborted) this.#closed.abort(codedError("ECANCELED"));
    for (const socket of this.#sockets) if (!socket.destroyed) socket.destroy(codedError("ECANCELED"));
  }

  async #attempt(target: HostPort, open: () => Promise<Socket>): Promise<Socket> {
    try {
      this.check(target);
      const socket = await open();
      this.#failures.delete(authorityOf(target));
      this.#authorities.set(socket, authorityOf(target));
      return socket.once("close", () => this.#authorities.delete(socket));
    } catch (error) {
      throw this.recordFailure(target, error);
    }
  }

  async #resolve(host: string): Promise<string[]> {
    const literal = literalAddresses(host);
    if (literal) return literal;
    let lookup = this.#lookups.get(host);
    if (!lookup || lookup.expiresAt < Date.now()) {
      const addresses = lookups.run(() => this.rules.resolve(host), this.#request);
      lookup = { addresses, expiresAt: Date.now() + LOOKUP_TTL_MS };
      remember(this.#lookups, host, lookup);
      lookup.addresses.catch(() => this.#lookups.delete(host));
    }
    const addresses = await lookup.addresses;
    if (addresses.length === 0) throw codedError("ENOTFOUND");
    return addresses;
  }

  /** Plain SOCKS4 takes only an IPv4 address. A name that has no permitted one here is left to the proxy (SOCKS4a). */
  async #asIPv4(target: HostPort): Promise<HostPort> {
    const addresses = await this.#resolve(target.host).catch(() => []);
    return { ...target, host: this.rules.permitted(target, addresses).find(isIPv4) ?? target.host };
  }

  async #dial(target: HostPort): Promise<Socket> {
    const addresses = this.rules.permitted(target, await this.#resolve(target.host));
    // The socket gets the addresses that were checked, so a second look-up cannot give it others.
    const checked = addresses.map((address) => ({ address, family: isIP(address) }));
    const lookup: LookupFunction = (_name, _options, done) => process.nextTick(done, null, checked);
    const release = await connections.take(this.#request);
    let socket: Socket;
    try {
      this.#closed.signal.throwIfAborted();
      socket = connect({
        host: withoutBrackets(target.host),
        port: target.port,
        lookup,
        autoSelectFamily: true,
        autoSelectFamilyAttemptTimeout: NEXT_ADDRESS_MS,
        noDelay: true,
      });
    } catch (error) {
      release();
      throw error;
    }
    this.#sockets.add(socket);
    socket.on("error", () => socket.destroy());
    socket.once("close", () => {
      release();
      this.#sockets.delete(socket);
      addTraffic(this.#closedTraffic, socket);
    });
    const timer = setTimeout(() => socket.destroy(codedError("ETIMEDOUT")), CONNECT_TIMEOUT_MS);
    await once(socket, "connect").finally(() => clearTimeout(timer));
    return socket;
  }

  async #dialProxy(proxy: UpstreamProxy): Promise<Socket> {
    const socket = await this.#dial({ host: proxy.host, port: proxy.port }).catch((error: unknown) => {
      if (!(error instanceof FailureError)) throw error;
      throw new FailureError(error.code, `The proxy is refused: ${error.message}`, error.details);
    });
    return proxy.scheme === "https" ? startTls(socket, proxy) : socket;
  }
}

function addTraffic(traffic: Traffic, socket: Socket): void {
  traffic.sentBytes += socket.bytesWritten ?? 0;
  traffic.receivedBytes += socket.bytesRead;
}
