import { withoutBrackets } from "../../../../protocol/address-policy.ts";
import { FailureError } from "../../../../protocol/errors.ts";
import type { Payload } from "../../../../protocol/jobs.ts";
import type { Call } from "../../../../protocol/node-messages.ts";
import type { Echo, ProxyCheck, ProxyCheckJob } from "../../../../protocol/profiles.ts";
import { ECHO_PATH, echoSchema } from "../../../../protocol/profiles.ts";
import { parseProxy, type UpstreamProxy } from "../../../../protocol/proxy.ts";
import { sealText, unsealText } from "../../../../protocol/sealing.ts";
import { proxyProblem } from "../../network/egress/connection-errors.ts";
import { Route, targetOf } from "../../network/egress/route.ts";
import { authorityOf, EgressRules, type HostPort } from "../../network/egress/rules.ts";
import { exchange } from "../../network/http/exchange.ts";
import { unlessAborted } from "../../support/waiting.ts";

const ECHO_BYTES = 64 * 1024;

export interface ProxyCheckServices {
  rules: EgressRules;
  /** The node's own FOXGATE_URL. */
  gatewayUrl: string;
}

/** Lets the proxy be asked for the echo route. The node itself dials only the proxy, which stays under the rules. */
class EchoRules extends EgressRules {
  readonly #rules: EgressRules;
  readonly #proxy: HostPort;

  constructor(rules: EgressRules, proxy: HostPort) {
    super([], rules.resolve);
    this.#rules = rules;
    this.#proxy = proxy;
  }

  override checkName(): void {}

  override permitted(target: HostPort, addresses: string[]): string[] {
    return authorityOf(target) === authorityOf(this.#proxy) ? this.#rules.permitted(target, addresses) : addresses;
  }
}

/** The gateway may know its address only from a Host header, so a private one is taken from the node's settings. */
async function chooseEchoUrl({ rules, gatewayUrl }: ProxyCheckServices, echoUrl: string): Promise<URL> {
  const target = targetOf(new URL(echoUrl));
  try {
    rules.checkName(target);
    rules.permitted(target, await rules.resolve(withoutBrackets(target.host)));
    return new URL(echoUrl);
  } catch {
    return new URL(gatewayUrl + ECHO_PATH);
  }
}

async function fetchEcho(route: Route, proxy: UpstreamProxy, url: URL, signal: AbortSignal): Promise<Echo> {
  const headers = { host: url.host, accept: "application/json", "user-agent": "Foxgate" };
  const request = { url, method: "GET", headers, followsRedirect: false, limitBytes: ECHO_BYTES, signal };
  const { statusCode, body } = await exchange(route, request).catch((error: unknown) => {
    // The gateway is known to be up, so the fault is the proxy's.
    if (!(error instanceof FailureError) || error.code !== "navigation_failed") throw error;
    const message = `The proxy ${authorityOf(proxy)} failed. ${error.message}`;
    throw new FailureError("proxy_failed", message, error.details);
  });
  if (statusCode !== 200) {
    throw proxyProblem(proxy, "invalid_response", `the answer for the gateway's echo route was ${statusCode}`);
  }
  try {
    return echoSchema.parse(JSON.parse(body.toString()));
  } catch {
    throw proxyProblem(proxy, "invalid_response", "it answered with a page of its own, not the gateway's");
  }
}

/** A proxy that fails is a result, not an error. */
export async function checkProxy(services: ProxyCheckServices, job: ProxyCheckJob): Promise<ProxyCheck> {
  const proxy = parseProxy(job.proxy);
  const route = new Route(new EchoRules(services.rules, proxy), proxy);
  const signal = AbortSignal.timeout(job.timeoutMs);
  async function measure(): Promise<ProxyCheck> {
    const url = await chooseEchoUrl(services, job.echoUrl);
    const startedAt = performance.now();
    const { headers: _headers, ...place } = await fetchEcho(route, proxy, url, signal);
    return { ok: true, ...place, latencyMs: Math.round(performance.now() - startedAt), error: null };
  }
  try {
    return await unlessAborted(measure(), signal);
  } catch (error) {
    const silence = proxyProblem(proxy, "connection_timed_out", `it gave no answer within ${job.timeoutMs} ms`);
    const failure = (error instanceof FailureError ? error : silence).toFailure();
    return { ok: false, ip: null, country: null, timezone: null, geolocation: null, latencyMs: null, error: failure };
  } finally {
    route.close();
  }
}

/** Answers a `checkProxy` call. Rejects with a FailureError. */
export async function answerProxyCheck(services: ProxyCheckServices, { key, input }: Call): Promise<Payload> {
  try {
    const job: ProxyCheckJob = JSON.parse(await unsealText(key, "inline" in input ? input.inline : ""));
    return { inline: await sealText(key, JSON.stringify(await checkProxy(services, job))) };
  } catch {
    throw new FailureError("node_lost", "The node could not read the request for a check.");
  }
}
