import { once } from "node:events";
import { connect, createServer } from "node:net";
import { getCACertificates, setDefaultCACertificates } from "node:tls";
import { Server } from "proxy-chain";
import { afterAll, expect, test } from "vitest";
import { parseAllowList } from "../../../../protocol/address-policy.ts";
import { startSite } from "../../../../test/support/site.ts";
import { EgressRules } from "../../network/egress/rules.ts";
import { checkProxy } from "./proxy-check.ts";

const PLACE = { ip: "192.0.2.1", country: "DE", timezone: "Europe/Berlin", geolocation: null };
const routes = { "/echo": { body: JSON.stringify({ ...PLACE, headers: {} }) } };
const [gateway, secureGateway, other] = await Promise.all([
  startSite(routes),
  startSite(routes, { tls: true }),
  startSite(),
]);
setDefaultCACertificates([...getCACertificates(), secureGateway.cert]);

const proxy = new Server({
  host: "127.0.0.1",
  port: 0,
  prepareRequestFunction: ({ password }) => ({ requestAuthentication: password !== "pw" }),
});
await proxy.listen();
const socks4 = createServer(async (client) => {
  const [wish] = await once(
    client.on("error", () => {}),
    "data",
  );
  client.write(Buffer.from([0, 90, 0, 0, 0, 0, 0, 0]));
  client.pipe(connect(wish.readUInt16BE(2), "127.0.0.1").on("error", () => {})).pipe(client);
});
await once(socks4.listen(0, "127.0.0.1"), "listening");
const PROXIES = { http: `u:pw@127.0.0.1:${proxy.port}`, socks4: `socks4://127.0.0.1:${socks4.address().port}` };

afterAll(async () => {
  socks4.close();
  await Promise.all([proxy.close(true), gateway.stop(), secureGateway.stop(), other.stop()]);
});

/** Only the proxy is allowed: the gateway is as private as on one machine. */
function check(address: string, { allow = /127[\d.:]+/.exec(address)[0], gatewayUrl = gateway.url, ...job } = {}) {
  const rules = new EgressRules(parseAllowList(allow), async () => ["127.0.0.1"]);
  return checkProxy(
    { rules, gatewayUrl },
    { proxy: address, echoUrl: `${gatewayUrl}/echo`, timeoutMs: 30_000, ...job },
  );
}

test.each(Object.entries(PROXIES))(
  "a check through %s reaches a private gateway, with or without TLS",
  async (_, address) => {
    for (const { url } of [gateway, secureGateway]) {
      const expected = { ok: true, ...PLACE, latencyMs: expect.any(Number), error: null };
      expect(await check(address, { gatewayUrl: url })).toEqual(expected);
    }
  },
);

test("the proxy's own address is still checked, even if it is the gateway's", async () => {
  const connections = gateway.connections.length;
  for (const address of [other.host, gateway.host, `socks4://${gateway.host}`]) {
    expect((await check(address, { allow: "" })).error.code).toBe("target_denied");
  }
  expect([other.connections.length, gateway.connections.length]).toEqual([0, connections]);
});

test("a private echo URL that is not the node's gateway is not asked for", async () => {
  expect((await check(PROXIES.http, { echoUrl: `${other.url}/echo` })).ok).toBe(true);
  expect(other.requests).toEqual([]);
});

test("each way to fail is named, without the password", async () => {
  const reasonOf = async (...args: Parameters<typeof check>) => {
    const result = await check(...args);
    expect(result).toMatchObject({ ok: false, ip: null, error: { code: "proxy_failed" } });
    expect(JSON.stringify(result)).not.toContain("secret");
    return result.error.details.reason;
  };
  const wrong = PROXIES.http.replace("pw", "secret");
  expect(await reasonOf(wrong)).toBe("authentication");
  expect(await reasonOf(wrong, { gatewayUrl: secureGateway.url })).toBe("authentication");
  const portal = await startSite({ "*": "<h1>Sign in to the Wi-Fi</h1>" });
  const address = `u:secret@${portal.host}`;
  expect(await reasonOf(address)).toBe("invalid_response");
  portal.routes["*"] = () => {};
  expect(await reasonOf(address, { timeoutMs: 200 })).toBe("connection_timed_out");
  await portal.stop();
  expect(await reasonOf(address)).toBe("connection_refused");
});
