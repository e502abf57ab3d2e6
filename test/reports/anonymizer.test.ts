import { createHmac } from "node:crypto";
import fc from "fast-check";
import { expect, test } from "vitest";
import { anonymizeReport, anonymizeSite, withSiteKey } from "../../protocol/anonymizer/index.ts";
import { anonymizeText } from "../../protocol/anonymizer/text.ts";
import { signatureOf } from "../../workers/crash-reporter/signature.ts";
import { plantedSecrets, reportWith, USEFUL_FRAME } from "./secrets.ts";

const hash = (host) => createHmac("sha256", "key").update(host).digest("hex");
const shop = `site-${hash("shop.test").slice(0, 16)}`;

test("no planted secret survives, the stack stays useful, and a second pass changes nothing", () => {
  const holds = (planted) => {
    for (const one of planted) {
      const report = anonymizeReport(reportWith(one), hash);
      expect(JSON.stringify(report), one.text).not.toContain(one.secret);
      expect(report.stack, one.text).toContain(USEFUL_FRAME);
      expect(anonymizeReport(report, hash), one.text).toEqual(report);
    }
  };
  fc.assert(fc.property(plantedSecrets, holds), { seed: 5, numRuns: 300, endOnFailure: true });
});

test.each([
  "TypeError: Cannot read properties of undefined (reading 'newPage')",
  "TypeError: lease.release is not a function",
  "page.goto: Timeout 30000ms exceeded.",
  "net::ERR_HTTP2_PROTOCOL_ERROR",
  "RangeError: Invalid Uint8Array length: 12",
  "Cannot find package 'camoufox-js'",
  "D1_ERROR: UNIQUE constraint failed",
  "    at handler123 (.../module42.js:1:2)",
  "    at async Promise.all (index 0)",
  "    at Object.<anonymous> (node_modules/@scope/name/lib/a.js:1:2)",
  "    at process.processTicksAndRejections (node:internal/process/task_queues:105:5)",
])("keeps %s", (text) => expect(anonymizeText(text, hash)).toBe(text));

test.each([
  ["at https://en.wikipedia.org/wiki/Fox?a=1&b=2#c.", "at https://wikipedia.org/*/*?*&*."],
  ['navigating to "https://www.shop.test/a", waiting', `navigating to "https://${shop}/*", waiting`],
  ["getaddrinfo ENOTFOUND shop.test", `getaddrinfo ENOTFOUND ${shop}`],
  ["in /Users/Ann Lee at intranet:9000", `in ~ at site-${hash("intranet").slice(0, 16)}`],
  ["card 4111 1111 1111 1111", "card <secret>"],
  ["connect ECONNREFUSED ::1:8080", "connect ECONNREFUSED <ip>"],
  ["    at run (C:\\Users\\Ann Lee\\my app\\main.js:3:4)", "    at run (.../main.js:3:4)"],
  ["    at /home/cli/private/main.js:3:4", "    at .../main.js:3:4"],
  ["pass\u200bword=abc", "password= <secret>"],
])("rewrites %s", (text, expected) => expect(anonymizeText(text, hash)).toBe(expected));

test("a site has one name under one key, whoever hashes it", async () => {
  const named = (key, site) => withSiteKey(key, (hasher) => anonymizeSite(site, hasher));
  expect(await named("key", "https://WWW.Shop.test.:8443/a")).toBe(shop);
  expect(await named("other", shop)).toBe(shop);
  expect(await named("other", "shop.test")).not.toBe(shop);
  expect(await named(undefined, "shop.test")).toBe("site-unknown");
  expect(await named("key", "google.com.shop.test")).toMatch(/^site-/);
});

// Quadratic work on two million characters would outlast the test's time limit.
test.each(["a", "a.", "a:", "1.", "'", "\\", "/home", "a@", "a=", "-----BEGIN ", "params:\n", "at a (", " "])(
  "finishes on a long run of %j",
  (unit) => {
    const line = unit.repeat(8000 / unit.length);
    for (const text of [`${line}\n`.repeat(250), line.repeat(250)]) {
      expect(anonymizeText(text, hash, 1000).length).toBeLessThanOrEqual(1000);
    }
  },
);

test("a signature survives line numbers, install paths and ids, and tells faults apart", async () => {
  const sign = (message, frame) =>
    signatureOf(
      anonymizeReport({ kind: "crash", version: "1.0.0", message, stack: `Error: ${message}\n    at ${frame}` }, hash),
    );
  const first = await sign("No lease 7 for task_0a1b2c3d4e5f6a7b on a.test", "run (/home/ann/fox/pool/a.ts:1:2)");
  expect(
    await sign(
      "No lease 4312 for task_9f8e7d on github.com",
      "async run (C:\\x\\node_modules\\foxgate\\dist\\pool\\a.js:90:1)",
    ),
  ).toBe(first);
  expect(await sign("No lease 7 for task_0a1b2c3d4e5f6a7b on a.test", "stop (/home/ann/fox/pool/a.ts:1:2)")).not.toBe(
    first,
  );
  expect(await sign("No browser", "run (/home/ann/fox/pool/a.ts:1:2)")).not.toBe(first);
});
