import { once } from "node:events";
import { createServer, request } from "node:http";
import { createServer as createHttpsServer } from "node:https";
import { text } from "node:stream/consumers";
import { getCACertificates, setDefaultCACertificates } from "node:tls";
import { afterEach, describe, expect, test } from "vitest";
import { parseAllowList } from "../../../../protocol/address-policy.ts";
import { parseProxy } from "../../../../protocol/proxy.ts";
import { selfSignedCertificate } from "../../../../test/support/certificate.ts";
import { httpProxy, LOGIN, socksProxy } from "../../../../test/tasks/proxies.ts";
import { openEgress } from "./egress.ts";
import { Route } from "./route.ts";
import { EgressRules } from "./rules.ts";

const certificate = selfSignedCertificate();
setDefaultCACertificates([...getCACertificates(), certificate.cert]);

const cleanups = [];
afterEach(() => Promise.all(cleanups.splice(0).map((cleanup) => cleanup())));

async function listen(server) {
  const sockets = [];
  server.on("connection", (socket) => sockets.push(socket.on("error", () => {})));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const stop = () => {
    for (const socket of sockets) socket.destroy();
    server.close();
  };
  cleanups.push(stop);
  return { port: server.address().port, sockets, stop };
}

const startSite = () => listen(createServer(({ headers }, response) => response.end(`Hello ${headers.host}`)));

const PROXIES = {
  http: () => httpProxy(createServer()),
  https: () => httpProxy(createHttpsServer(certificate)),
  socks4: socksProxy,
  socks5: socksProxy,
  socks5h: socksProxy,
};

async function setUp({ allow = "127.0.0.1", proxy, resolve = async () => [], bind = true } = {}) {
  const rules = new EgressRules(parseAllowList(allow), resolve);
  const route = new Route(rules, proxy && parseProxy(proxy));
  const egress = await openEgress();
  cleanups.push(egress.close);
  if (bind) egress.bind(route);

  const plain = async (host) =>
    text((await once(request(egress.server, { path: `http://${host}/`, headers: { host } }).end(), "response"))[0]);
  async function tunnelled(host) {
    const [answer, socket] = await once(request(egress.server, { method: "CONNECT", path: host }).end(), "connect");
    if (answer.statusCode !== 200) throw new Error("No tunnel");
    return text((await once(request({ createConnection: () => socket, headers: { host } }).end(), "response"))[0]);
  }
  /** What a plain request and a tunnel each give: the site's text, or the failure that the route recorded. */
  async function visit(host) {
    const failure = () => route.failureFor(new URL(`http://${host}`))?.toFailure();
    return [await plain(host).catch(failure), await tunnelled(host).catch(failure)];
  }
  return { rules, route, visit };
}

const twice = (value) => [value, value];

test("a name is resolved once, and the address that was checked is the one connected to", async () => {
  const host = `site.test:${(await startSite()).port}`;
  const answers = [["127.0.0.2", "127.0.0.1"], ["127.0.0.3"]];
  const { visit, route } = await setUp({ resolve: async () => answers.shift() });
  expect(await visit(host)).toEqual(twice(`Hello ${host}`));
  expect(answers).toHaveLength(1);
  expect(route.traffic().receivedBytes).toBeGreaterThan(2 * `Hello ${host}`.length);
});

test("a name with a private address is refused without telling the address", async () => {
  const site = await startSite();
  const { visit } = await setUp({ allow: "", resolve: async () => ["127.0.0.1"] });
  const failures = await visit(`site.test:${site.port}`);
  expect(failures).toMatchObject(twice({ code: "target_denied" }));
  expect(JSON.stringify(failures)).not.toContain("127.0.0.1");
  expect(site.sockets).toHaveLength(0);
});

test("a name that does not resolve is told apart", async () => {
  const { visit } = await setUp({ resolve: () => Promise.reject({ code: "ENOTFOUND" }) });
  const failure = { code: "navigation_failed", details: { reason: "name_not_resolved" } };
  expect(await visit("site.test:8080")).toMatchObject(twice(failure));
});

test("a domain that the operator denies is refused from then on, on open connections too", async () => {
  const host = `www.site.test:${(await startSite()).port}`;
  const { visit, rules } = await setUp({ resolve: async () => ["127.0.0.1"] });
  expect(await visit(host)).toEqual(twice(`Hello ${host}`));
  rules.setPolicy({ deniedDomains: ["Site.Test"], requireRobots: false });
  expect(await visit(host)).toMatchObject(twice({ code: "target_denied" }));
});

test("nothing passes before a job binds the context", async () => {
  const site = await startSite();
  await (await setUp({ bind: false })).visit(`127.0.0.1:${site.port}`);
  expect(site.sockets).toHaveLength(0);
});

test("an https proxy must have a trusted certificate", async () => {
  const proxy = await listen(httpProxy(createHttpsServer(selfSignedCertificate())));
  const { visit } = await setUp({ proxy: `https://127.0.0.1:${proxy.port}` });
  const failure = { code: "proxy_failed", details: { reason: "bad_certificate" } };
  expect(await visit("site.test:8080")).toMatchObject(twice(failure));
});

describe.each(Object.keys(PROXIES))("a customer's %s proxy", (scheme) => {
  async function through({ password = LOGIN.password, allow = () => "127.0.0.1" } = {}) {
    const [site, proxy] = await Promise.all([startSite(), listen(PROXIES[scheme]())]);
    const server = `${scheme}://127.0.0.1:${proxy.port}`;
    const { visit } = await setUp({ proxy: { server, ...LOGIN, password }, allow: allow(site, proxy) });
    return { site, proxy, visit, direct: `127.0.0.1:${site.port}` };
  }

  test("reaches a name that only it can resolve", async () => {
    const { site, visit } = await through();
    expect(await visit(`inner.test:${site.port}`)).toEqual(twice(`Hello inner.test:${site.port}`));
  });

  test.skipIf(scheme === "socks4")("fails on a wrong password, which the error does not repeat", async () => {
    const { site, visit, direct } = await through({ password: "mistaken" });
    const failures = await visit(direct);
    expect(failures).toMatchObject(twice({ code: "proxy_failed", details: { reason: "authentication" } }));
    expect(JSON.stringify(failures)).not.toContain("mistaken");
    expect(site.sockets).toHaveLength(0);
  });

  test("is not bypassed when it is down", async () => {
    const { site, proxy, visit, direct } = await through();
    proxy.stop();
    expect(await visit(direct)).toMatchObject(twice({ code: "proxy_failed" }));
    expect(site.sockets).toHaveLength(0);
  });

  test.each(["site", "proxy"])("is not used when only the %s is allowed", async (allowed) => {
    const allow = (site, proxy) => `127.0.0.1:${{ site, proxy }[allowed].port}`;
    const { proxy, visit, direct } = await through({ allow });
    expect(await visit(direct)).toMatchObject(twice({ code: "target_denied" }));
    expect(proxy.sockets).toHaveLength(0);
  });
});
