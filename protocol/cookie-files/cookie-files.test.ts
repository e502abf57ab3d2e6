import fc from "fast-check";
import { expect, test } from "vitest";
import { cookieSchema } from "../browser-options.ts";
import { readCookieFile } from "./index.ts";
import { UnreadableFileError } from "./text.ts";

const NOW_MS = Date.UTC(2026, 0, 1);
const EXPIRES = 4_102_444_800;
const SEEDED = { seed: 4, numRuns: 300 };
const SID = {
  name: "sid",
  value: "secret",
  domain: ".site.example",
  path: "/",
  expires: EXPIRES,
  httpOnly: true,
  secure: true,
  sameSite: "None",
};

const read = (file: unknown) =>
  readCookieFile(
    Buffer.from(typeof file === "string" || file instanceof Uint8Array ? file : JSON.stringify(file)),
    NOW_MS,
  );
const { expires: _, ...UNDATED } = SID;

test.each(
  Object.entries({
    Playwright: [SID],
    "a storage state": { cookies: [SID], origins: [] },
    "Cookie-Editor": [
      { ...UNDATED, expirationDate: EXPIRES, hostOnly: false, session: false, sameSite: "no_restriction" },
    ],
    Selenium: [{ ...UNDATED, expiry: EXPIRES }],
    "a list under cookies": { url: "https://site.example", cookies: [SID] },
    "one cookie alone": SID,
    "JSON from a chat": `\`\`\`json\r\n// mine\r\n${JSON.stringify([SID])}\r\n\`\`\``,
    "JSON Lines": `${JSON.stringify(SID)}\r\n{"cut`,
    "Cookie Quick Manager": [
      {
        "Host raw": "https://.site.example/",
        "Name raw": "sid",
        "Path raw": "/",
        "Content raw": "secret",
        Expires: "01-01-2100 00:00:00",
        "Expires raw": String(EXPIRES),
        "Send for raw": "true",
        "HTTP only raw": "true",
        "SameSite raw": "no_restriction",
        "This domain only raw": "false",
      },
    ],
    "Firefox's table": [
      { name: "sid", value: "secret", host: ".site.example", expiry: EXPIRES, isSecure: 1, isHttpOnly: 1, sameSite: 0 },
    ],
  }),
)("reads %s", (_name, file) => {
  expect(read(file).cookies).toEqual([SID]);
});

test.each([
  ...[EXPIRES * 1e3, EXPIRES * 1e6, (EXPIRES + 11_644_473_600) * 1e6, ` ${EXPIRES} `].map((one) => [one, EXPIRES]),
  ...["2100-01-01T00:00:00", "2100-01-01T01:00:00+01:00", "Fri, 01-Jan-2100 00:00:00 GMT"].map((one) => [one, EXPIRES]),
  ...[0, -1, null, "", "Session"].map((one) => [one, -1]),
  [2 ** 63, 253_402_300_799],
])("the expiry %j is %d", (expires, expected) => {
  expect(read([{ ...SID, expires }]).cookies[0].expires).toBe(expected);
});

test.each([
  [{ sameSite: "unspecified" }, { sameSite: "Lax" }],
  [{ sameSite: null }, { sameSite: "Lax" }],
  [{ sameSite: "STRICT" }, { sameSite: "Strict" }],
  [{ secure: false }, { sameSite: "Lax" }],
  [{ session: true }, { expires: -1 }],
  [{ hostOnly: true }, { domain: "site.example" }],
  [{ domain: "Bücher.example:8080", hostOnly: false }, { domain: ".xn--bcher-kva.example" }],
  [{ domain: ".127.0.0.1" }, { domain: "127.0.0.1" }],
  [
    { domain: undefined, path: undefined, url: "https://a.example/b/c" },
    { domain: "a.example", path: "/b/" },
  ],
  [{ partitionKey: { topLevelSite: "https://top.example" } }, { partitionKey: "https://top.example" }],
])("%j gives %j", (fields, expected) => {
  expect(read([{ ...SID, ...fields }]).cookies).toMatchObject([expected]);
});

test.each([
  [{ expires: 1_000_000 }, "expired"],
  [{ expires: "01/02/2100" }, "expiry"],
  [{ domain: "not a host" }, "domain"],
  [{ name: undefined }, "no name"],
  [{ value: "secret;" }, "value"],
  [{ value: { secret: 1 } }, "value"],
  [{ value: "secret".repeat(700) }, "4096"],
  [{ path: "secret" }, "path"],
  [{ name: "__Host-id" }, "__Host-"],
  [{ name: "__Secure-id", secure: false }, "secure"],
])("a bad entry is reported without its value, and the rest arrive (%#)", (fields, cause) => {
  const { cookies, skipped } = read([SID, { ...SID, ...fields }, SID]);
  expect(cookies).toHaveLength(2);
  expect(skipped).toEqual([{ line: 2, reason: expect.stringContaining(cause) }]);
  expect(skipped[0].reason).not.toContain("secret");
});

test("a line in a legacy code page is reported, not misread", () => {
  const file = Buffer.from("a.example\tFALSE\t/\tFALSE\t0\ta\tü\na.example\tFALSE\t/\tFALSE\t\tb\tv", "latin1");
  expect(read(file)).toMatchObject({ cookies: [{ name: "b" }], skipped: [{ line: 1, reason: /UTF-8/ }] });
});

const cookies = fc.array(
  fc.record({
    name: fc.stringMatching(/^[a-z][\w.-]{0,10}$/),
    value: fc.stringMatching(/^([\w"=%#ü日]([\w"=%#, ü日]{0,20}[\w"=])?)?$/),
    domain: fc.stringMatching(/^\.?[a-z]{1,8}\.example$/),
    path: fc.stringMatching(/^\/[a-z/]{0,8}$/),
    expires: fc.constantFrom(-1, EXPIRES),
    httpOnly: fc.boolean(),
    secure: fc.boolean(),
    sameSite: fc.constant("Lax"),
  }),
  { minLength: 1 },
);

const ENCODINGS = [
  (text) => Buffer.from(text),
  (text) => Buffer.from(`\ufeff${text}`),
  (text) => Buffer.from(text, "utf16le"),
  (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
];

function netscape(list, { gap = "\t", newline = "\n", trim = false } = {}) {
  const flag = (on) => (on ? "TRUE" : "FALSE");
  const lines = list.map(({ name, value, domain, path, expires, httpOnly, secure }) => {
    const fields = [domain, flag(domain.startsWith(".")), path, flag(secure), Math.max(expires, 0), name, value];
    return (httpOnly ? "#HttpOnly_" : "") + fields.join(gap);
  });
  return lines.map((line) => (trim ? line.trimEnd() : line)).join(newline);
}

test("however a file is saved, it gives the same cookies", () => {
  const style = fc.record({
    gap: fc.constantFrom("\t", " ", "    ", " \t", "\t\t", "\u00a0"),
    newline: fc.constantFrom("\n", "\r\n", "\r", "\n\n# note\n"),
    trim: fc.boolean(),
  });
  const same = fc.property(cookies, style, fc.constantFrom(...ENCODINGS), (list, saved, encode) => {
    for (const text of [netscape(list, saved), JSON.stringify(list, null, 2)]) {
      expect(read(encode(text))).toEqual({ cookies: list, origins: [], skipped: [] });
    }
  });
  fc.assert(same, SEEDED);
});

test("any bytes give valid cookies or a refusal", () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 6 });
  const mangled = fc.tuple(cookies, fc.boolean(), edits).map(([list, asJson, changes]) => {
    const bytes = Buffer.from(asJson ? JSON.stringify(list) : netscape(list));
    for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
    return bytes;
  });
  const field = fc.constantFrom(...Object.keys(SID), "url", "hostOnly", "session", "partitionKey");
  const odd = fc.oneof(fc.jsonValue(), fc.constantFrom({ toString: 1 }, [{ toString: 1 }]));
  const mistyped = fc.dictionary(field, odd, { maxKeys: 2 }).map((fields) => [{ ...SID, ...fields }]);
  const safe = fc.property(fc.oneof(mangled, mistyped, fc.uint8Array(), fc.json()), (file) => {
    let taken = [];
    try {
      taken = read(file).cookies;
    } catch (error) {
      if (!(error instanceof UnreadableFileError)) throw error;
    }
    for (const cookie of taken) cookieSchema.loose().parse(cookie);
  });
  fc.assert(safe, { ...SEEDED, numRuns: 3000 });
});

test.each([" ", "\t", "a ", "0", "a.", "\r"])("a megabyte of %j in any field does not hang the reader", (filler) => {
  const long = `x${filler.repeat(2 ** 20)}x;`;
  const fields = netscape([SID]).split("\t");
  for (const at of fields.keys()) {
    expect(read(`# cookies\n${fields.with(at, long).join("\t")}\n`).skipped.length).toBeGreaterThan(0);
  }
});
