import { once } from "node:events";
import { createServer, request } from "node:http";
import { createServer as createHttpsServer } from "node:https";
import { connect, createServer as createTcpServer } from "node:net";
import { text } from "node:stream/consumers";
import { getCACertificates, setDefaultCACertificates } from "node:tls";
import { afterEach, describe, expect, test } from "vitest";
import { parseAllowList } from "../../../protocol/address-policy.ts";
import { parseProxy } from "../../../protocol/proxy.ts";
import { selfSignedCertificate } from "../../../test/support/certificate.ts";
import { openEgress } from "./egress.ts";
import { Route } from "./route.ts";
import { EgressRules } from "./rules.ts";

const LOGIN = { username: "user", password: "p@ss:w%rd/ü" };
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

// Both proxies take every name for 127.0.0.1.
function joinTo(port, client, greeting) {
  client.write(greeting);
  client.pipe(connect(port, "127.0.0.1").on("error", () => client.destroy())).pipe(client);
}

function httpProxy(server) {
  const expected = `Basic ${Buffer.from(`${LOGIN.username}:${LOGIN.password}`).toString("base64")}`;
  server.on("request", ({ url, headers }, response) => {
    if (headers["proxy-authorization"] !== expected) return response.writeHead(407).end();
    const forwarded = { host: "127.0.0.1", port: new URL(url).port, headers: { host: headers.host } };
    request(forwarded, (answer) => answer.pipe(response)).end();
  });
  return server.on("connect", ({ url, headers }, client) => {
    if (headers["proxy-authorization"] !== expected) client.end("HTTP/1.1 407 Who\r\n\r\n");
    else joinTo(Number(url.split(":")[1]), client, "HTTP/1.1 200 OK\r\n\r\n");
  });
}

const socksProxy = () =>
  createTcpServer(async (client) => {
    const next = async (answer) => {
      if (answer) client.write(Buffer.from(answer));
      return (await once(client, "data"))[0];
    };
    const first = await next();
    if (first[0] === 4) return joinTo(first.readUInt16BE(2), client, Buffer.from([0, 90, 0, 0, 0, 0, 0, 0]));
    const login = await next([5, 2]);
    if (login.subarray(3 + login[1]).toString() !== LOGIN.password) return client.end(Buffer.from([1, 1]));
    const wish = await next([1, 0]);
    joinTo(wish.readUInt16BE(wish.length - 2), client, Buffer.from([5, 0, 0, 1, 0, 0, 0, 0, 0, 0]));
  });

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
