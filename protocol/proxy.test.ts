import { expect, test } from "vitest";
import { parseProxy } from "./proxy.ts";

test.each([
  ["proxy.example:8080", "http proxy.example 8080  "],
  [" HTTP://Proxy.Example:8080/ \r\n", "http proxy.example 8080  "],
  ["https://proxy.example", "https proxy.example 443  "],
  ["me:secret@proxy.example:8080", "http proxy.example 8080 me secret"],
  ["proxy.example:8080:me:secret", "http proxy.example 8080 me secret"],
  ["proxy.example:8080:me:p@ss:word", "http proxy.example 8080 me p@ss:word"],
  ["me:p@ss:word@proxy.example:8080", "http proxy.example 8080 me p@ss:word"],
  ["me:1234:x@proxy.example:8080", "http proxy.example 8080 me 1234:x"],
  ["socks5h://me:p%40ss%3Aword@proxy.example:1080", "socks5h proxy.example 1080 me p@ss:word"],
  ["socks5://me:100%@proxy.example:1080", "socks5 proxy.example 1080 me 100%"],
  ["socks5://proxy.example:1080:me:secret", "socks5 proxy.example 1080 me secret"],
  ["socks4://me@[2001:db8::1]:1080", "socks4 [2001:db8::1] 1080 me "],
  [{ server: "socks5://proxy.example:1080", username: "me", password: "%40" }, "socks5 proxy.example 1080 me %40"],
])("%j is read", (input, parts) => {
  expect(Object.values(parseProxy(input)).join(" ")).toBe(parts);
});

test.each([
  ["ftp://me:secret@proxy.example:21", "scheme"],
  ["me:secret@proxy.example", "port is missing"],
  ["me:secret@proxy.example:70000", "1 to 65535"],
  ["me:secret@:8080", "no valid host"],
  ["", "no valid host"],
])("%j is refused without repeating the password", (input, words) => {
  expect(() => parseProxy(input)).toThrow(words);
  expect(() => parseProxy(input)).not.toThrow("secret");
});
