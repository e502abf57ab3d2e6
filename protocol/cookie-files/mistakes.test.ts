import { createMultibyteEncoder } from "@exodus/bytes/multi-byte.js";
import { createSinglebyteEncoder } from "@exodus/bytes/single-byte.js";
import { expect, test } from "vitest";
import { readCookieFile } from "./index.ts";

const NOW_MS = Date.UTC(2026, 0, 1);
const read = (file, domain?) => readCookieFile(Buffer.from(file), NOW_MS, domain);
const places = ({ cookies }) => cookies.map(({ name, value, domain, path }) => `${name}=${value} ${domain}${path}`);

test.each([
  "sid=a=b; lang=en",
  "Cookie: sid=a=b;lang=en;\r\n",
  "'sid=a=b; lang=en'",
  "# From the console\nsid=a=b\nlang = en\n",
  '{"sid": "a=b", "lang": "en"}',
  '[{"name": "sid", "value": "a=b"}, // the login\n {"name": "lang", "value": "en",},]',
  '/* Saved on Monday */ {"cookies": "sid=a=b; lang=en"}',
])("%j is read, with a domain", (text) => {
  const file = read(text, "site.example");
  expect([places(file), file.skipped]).toEqual([["sid=a=b site.example/", "lang=en site.example/"], []]);
});

test("a header without a domain asks for one, and one that names its own needs none", () => {
  expect(() => read("sid=hunter2; lang=en")).toThrow(/^(?!.*hunter2).*\?domain=.*--domain/);
  expect(places(read('{"cookies": "sid=a", "domain": "https://site.example/in"}'))).toEqual(["sid=a site.example/"]);
  expect(read("Set-Cookie: sid=a; Domain=site.example; Path=/in; Max-Age=60; Secure; HttpOnly").cookies).toEqual([
    {
      name: "sid",
      value: "a",
      domain: ".site.example",
      path: "/in",
      expires: NOW_MS / 1000 + 60,
      secure: true,
      httpOnly: true,
      sameSite: "Lax",
    },
  ]);
});

test("a header's cookies get what their names demand, and may be named like attributes", () => {
  const file = read("Cookie: __Host-a=1; oops; path=2", ".site.example");
  expect(file.cookies).toMatchObject([
    { name: "__Host-a", domain: "site.example", secure: true },
    { name: "path", domain: ".site.example", secure: false },
  ]);
  expect(file.skipped).toEqual([{ line: 1, reason: "a part of it is not name=value" }]);
});

test("a header is held to the limit of cookies", () => {
  expect(read("a=1; ".repeat(10_000), "site.example").cookies).toHaveLength(10_000);
  expect(() => read("a=1; ".repeat(1_000_000), "site.example")).toThrow("limit of 10000");
});

const json = (value) =>
  JSON.stringify([value, "plain"].map((text) => ({ name: "a", value: text, domain: "a.example" })));
const encode = (text, name) =>
  (name.startsWith("Windows") ? createSinglebyteEncoder : createMultibyteEncoder)(name.toLowerCase())(text);

test.each([
  ["Shift_JIS", "山田太郎です"],
  ["EUC-JP", "ひらがなの名前"],
  ["GBK", "用户名称设置"],
  ["EUC-KR", "사용자 이름"],
  ["Big5", "使用者名稱"],
  ["Windows-1251", "Привет мир"],
  ["Windows-1252", "Müller, Köln"],
])("a cookie in %s is skipped with the encoding's name", (name, text) => {
  const { cookies, skipped } = read(encode(json(text), name));
  expect(cookies).toMatchObject([{ value: "plain" }]);
  expect(skipped).toEqual([{ line: 1, reason: expect.stringContaining(name) }]);
});

test("an encoding that breaks the JSON is named in place of the syntax", () => {
  expect(() => read(encode(json("表示ソフト"), "Shift_JIS"))).toThrow("looks like Shift_JIS; save it as UTF-8");
  expect(() => read(encode(json("名前"), "ISO-2022-JP"))).toThrow("ISO-2022-JP");
  expect(() => read(new Uint32Array([...json("a")].map((one) => one.charCodeAt(0))).buffer)).toThrow("UTF-32");
});

test("storage in a legacy encoding is not imported damaged", () => {
  const state = {
    cookies: [],
    origins: [{ origin: "https://a.example", localStorage: [{ name: "a", value: "山田" }] }],
  };
  expect(read(encode(JSON.stringify(state), "Shift_JIS"))).toMatchObject({
    origins: [],
    skipped: [{ reason: expect.stringContaining("Shift_JIS") }],
  });
});
