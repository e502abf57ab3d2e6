import { expect, test } from "vitest";
import { identifyCaller, parseTrustedProxies } from "./caller.ts";

const trusted = parseTrustedProxies("10.0.0.0/8, ::1");

test.each([
  ["an untrusted peer is the caller", "198.51.100.1", "203.0.113.9", "198.51.100.1"],
  ["a trusted peer names the caller", "10.0.0.1", "203.0.113.9", "203.0.113.9"],
  ["what the caller put in front is ignored", "10.0.0.1", "192.0.2.1, 203.0.113.9", "203.0.113.9"],
  ["a chain of trusted proxies is followed", "::1", "192.0.2.1, 203.0.113.9, 10.1.1.1", "203.0.113.9"],
  ["a dual-stack listener's peer is IPv4", "::ffff:10.0.0.1", "203.0.113.9:4711", "203.0.113.9"],
  ["IPv6 may have brackets and a port", "10.0.0.1", "[2001:db8::1]:4711", "2001:db8::1"],
  ["nonsense ends the chain", "10.0.0.1", "192.0.2.1, unknown", "10.0.0.1"],
  ["without the header the proxy is the caller", "10.0.0.1", undefined, "10.0.0.1"],
])("%s", (_name, peer, forwardedFor, address) => {
  expect(identifyCaller(peer, { "x-forwarded-for": forwardedFor }, trusted).address).toBe(address);
});

test("a mistyped proxy is refused by name", () => {
  expect(() => parseTrustedProxies("10.0.0.1,nginx")).toThrow('FOXGATE_TRUSTED_PROXY: "nginx"');
});
