import { Agent, type ClientRequest, type ClientRequestArgs, type IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import { type Duplex, pipeline } from "node:stream";
import { type PrepareRequestFunctionResult, Server } from "proxy-chain";
import { proxyLoginRefused } from "./connection-errors.ts";
import { type Route, targetOf } from "./route.ts";
import type { HostPort } from "./rules.ts";
import { HEADER_BYTES, speaksHttp } from "./upstream.ts";

/** A context's own listener on loopback. It lets nothing through until a job binds its route. */
export interface Egress {
  /** The URL of this HTTP proxy, which needs no password. */
  readonly server: string;
  bind(route: Route): void;
  close(): Promise<void>;
}

/** A method that every Agent has, and that the types leave out. */
interface RequestQueue {
  addRequest(request: ClientRequest, options: ClientRequestArgs): void;
}

/** Keeps one route's plain-HTTP connections alive, apart for each target. */
class RouteAgent extends Agent {
  readonly #route: Route;

  constructor(route: Route) {
    super({ keepAlive: true, timeout: 4000 });
    this.#route = route;
  }

  override createConnection(options: ClientRequestArgs, done?: (error: Error | null, socket: Duplex) => void): null {
    const route = this.#route;
    const target = { host: String(options.host), port: Number(options.port) };
    const opening =
      route.proxy && speaksHttp(route.proxy) ? route.connectToProxy(route.proxy, target) : route.connect(target);
    opening.then(
      (socket) => done?.(null, socket),
      (error: Error) => done?.(error, undefined as never),
    );
    return null;
  }

  /**
   * The agent for one of the browser's requests. On a failure it hangs up on the browser before proxy-chain can answer,
   * because an error page of the proxy's would look like the site's own.
   */
  forRequest(browser: Socket, target: HostPort): Agent {
    const { proxy } = this.#route;
    const fail = (error: unknown): void => {
      if (!browser.destroyed) this.#route.recordFailure(target, error);
      browser.destroy();
    };
    const addRequest: RequestQueue["addRequest"] = (request, options) => {
      Object.assign(request, { maxHeaderSize: HEADER_BYTES });
      request.on("error", fail);
      request.once("response", (response) => {
        if (response.statusCode !== 407) return;
        // No site may answer 407, and a browser would take it for a challenge from this proxy.
        fail(proxy && speaksHttp(proxy) ? proxyLoginRefused(proxy) : { code: "HPE_INVALID_STATUS" });
      });
      (this as unknown as RequestQueue).addRequest(request, { ...options, ...target });
    };
    return Object.assign(Object.create(this), { addRequest });
  }
}

class EgressServer extends Server {
  #bound: { route: Route; agent: RouteAgent } | undefined;

  constructor() {
    super({ host: "127.0.0.1", port: 0 });
    this.prepareRequestFunction = ({ request }) => this.#prepareForwarding(request);
    Object.assign(this.server, { maxHeaderSize: HEADER_BYTES, keepAliveTimeout: 0, requestTimeout: 0 });
  }

  bind(route: Route): void {
    this.#bound = { route, agent: new RouteAgent(route) };
  }

  override close(): Promise<void> {
    this.#bound?.route.close();
    return super.close(true);
  }

  /** proxy-chain's own tunnels connect by themselves, and do not tell why they failed. */
  override async onConnect(request: IncomingMessage, browser: Socket, head: Buffer): Promise<void> {
    const url = URL.parse(`https://${request.url}`);
    const site = url && (await this.#bound?.route.connect(targetOf(url)).catch(() => null));
    if (!site) return this.sendSocketResponse(browser, 502);
    browser.write("HTTP/1.1 200 Connection Established\r\n\r\n");
    if (head.length > 0) site.write(head);
    pipeline(site, browser, (error) => error && site.destroy());
    browser.pipe(site);
    browser.once("close", () => site.destroy());
  }

  override failRequest(request: IncomingMessage): void {
    request.socket.destroy();
  }

  #prepareForwarding(request: IncomingMessage): PrepareRequestFunctionResult {
    if (!this.#bound) throw new Error("No job holds this context");
    const { route, agent } = this.#bound;
    const target = targetOf(new URL(request.url ?? ""));
    try {
      route.check(target);
    } catch (error) {
      throw route.recordFailure(target, error);
    }
    const { rawHeaders } = request;
    // Browsers add this header for a proxy, and it would tell the site that there is one.
    const hint = rawHeaders.findIndex((name, at) => at % 2 === 0 && name.toLowerCase() === "proxy-connection");
    if (hint >= 0) rawHeaders.splice(hint, 2);
    const httpAgent = agent.forRequest(request.socket, target);
    if (!route.proxy || !speaksHttp(route.proxy)) return { httpAgent };
    // The agent connects, with TLS if need be. This URL only sets the form of the request and its login.
    const upstream = new URL("http://upstream.invalid");
    upstream.username = encodeURIComponent(route.proxy.username);
    upstream.password = encodeURIComponent(route.proxy.password);
    return { httpAgent, upstreamProxyUrl: upstream.href };
  }
}

export async function openEgress(): Promise<Egress> {
  const listener = new EgressServer();
  await listener.listen();
  return {
    server: `http://127.0.0.1:${listener.port}`,
    bind: (route) => listener.bind(route),
    close: () => listener.close(),
  };
}
