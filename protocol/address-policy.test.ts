import { expect, test } from "vitest";
import { checkAddress, checkUrlLiteral, parseAllowList } from "./address-policy.ts";

const check = (address, allow = "", host = "site.test", port = 80) =>
  checkAddress({ host, port, address }, parseAllowList(allow));
const checkUrl = (url, allow = "") => checkUrlLiteral(new URL(url), parseAllowList(allow));

test.each(
  `127.0.0.1 127.9.9.9 0.0.0.0 0.1.2.3 10.0.0.1 172.31.255.255 192.168.1.1 169.254.1.1 100.64.0.1 224.0.0.1 240.0.0.1
  255.255.255.255 192.0.0.8 198.18.0.1 203.0.113.5 :: ::1 fe80::1%eth0 fd00::1 fec0::1 ff02::1 ::ffff:10.0.0.1
  ::ffff:7f00:1 ::10.0.0.1 ::8.8.8.8 64:ff9b::a00:1 64:ff9b:1::808:808 2002:a00:1:: 2001::1 2001:db8::1 nonsense`.split(
    /\s+/,
  ),
)("%s is refused, and the message names the setting", (address) => {
  expect(check(address)).toContain("site.test:80 to FOXGATE_ALLOW_PRIVATE");
});

test.each(["8.8.8.8", "172.32.0.1", "100.128.0.1", "2606:4700::1111", "::ffff:8.8.8.8", "64:ff9b::808:808"])(
  "%s is public",
  (address) => expect(check(address)).toBeNull(),
);

test("an entry allows its own host, port or network and nothing else", () => {
  expect(check("10.0.0.1", "Site.Test.")).toBeNull();
  expect(check("10.0.0.1", "site.test", "sub.site.test")).not.toBeNull();
  expect(check("10.0.0.1", "site.test:80")).toBeNull();
  expect(check("10.0.0.1", "site.test:81, 10.0.0.1:81")).not.toBeNull();
  expect(check("::ffff:10.1.2.3", " fd00::/8 , 10.0.0.0/8,")).toBeNull();
  expect(check("192.168.0.1", "10.0.0.0/8,fd00::/8")).not.toBeNull();
  expect(check("::1", "::1")).toBeNull();
  expect(check("::1", "[::1]:80")).toBeNull();
});

test.each(["http://host", "10.0.0.0/33", "10/8", "host:0", "host:99999", "*", "*.corp", "8080", "10.0.0.256"])(
  "the entry %s is an error that names it",
  (entry) => expect(() => parseAllowList(`localhost,${entry}`)).toThrow(`FOXGATE_ALLOW_PRIVATE: "${entry}"`),
);

test("URLs are judged without a look-up", () => {
  for (const host of ["0x7f.1", "2130706433", "[::ffff:127.0.0.1]", "LOCALHOST.", "a.localhost"]) {
    expect(checkUrl(`http://${host}/`), host).toContain("loopback");
  }
  expect(checkUrl("https://site.test/")).toBeNull();
  expect(checkUrl("https://localhost/", "127.0.0.1:443")).toBeNull();
  expect(checkUrl("http://localhost/", "127.0.0.1:443")).not.toBeNull();
});
