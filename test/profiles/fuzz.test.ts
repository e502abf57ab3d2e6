// @module-tag full/fuzz
import { readFileSync } from "node:fs";
import fc from "fast-check";
import { strFromU8, strToU8, unzipSync, zipSync } from "fflate";
import { expect, test } from "vitest";
import { ProxySyntaxError, parseProxy } from "../../protocol/proxy.ts";
import { readOrRefuse } from "../../workers/gateway/platform/errors.ts";
import { readArchive } from "../../workers/gateway/services/profiles/archive.ts";
import { maskProxies, resolveProxies } from "../../workers/gateway/services/profiles/proxies.ts";
import { listZip } from "../../workers/gateway/services/profiles/zip.ts";
import { cookieLine, create, useProfiles } from "./setup.ts";

const rig = useProfiles();
const seeded = (numRuns: number) => ({ seed: 4, numRuns });
const EXPORT = readFileSync(new URL("../fixtures/data/profile-v1.zip", import.meta.url));

const mangled = (original: Uint8Array) =>
  fc.array(fc.tuple(fc.nat(original.length - 1), fc.nat(255)), { minLength: 1, maxLength: 4 }).map((changes) => {
    const bytes = Uint8Array.from(original);
    for (const [at, byte] of changes) bytes[at] = byte;
    return bytes;
  });
const text = fc.string({
  unit: fc.oneof(fc.constantFrom(..."ab1:@/%*$&' ü", "\ud800", "\0"), fc.string({ unit: "binary" })),
});
const proxyText = fc
  .array(fc.oneof(fc.constantFrom("http://", "socks5://", "a.example", "[::1]", ":", "@", ":80", "{session}"), text))
  .map((parts) => parts.join(""));

test("the ZIP reader gives back what was packed", () => {
  const files = fc.dictionary(
    fc.stringMatching(/^[a-zü]{1,8}\.txt$/),
    fc.uint8Array({ maxLength: 20_000, size: "max" }),
  );
  const whole = fc.property(files, fc.constantFrom(0, 1, 9), (contents, level) => {
    const entries = listZip(zipSync(contents, { level }));
    expect(entries.map(({ path }) => path)).toEqual(Object.keys(contents));
    for (const { path, read } of entries) expect(Buffer.compare(read(), contents[path])).toBe(0);
  });
  fc.assert(whole, seeded(30));
});

test("a mangled archive is refused, or read as it was", () => {
  const original = readArchive(EXPORT, true);
  const safe = fc.property(mangled(EXPORT), (zip) => {
    let archive: typeof original;
    try {
      archive = readOrRefuse("It", () => readArchive(zip, true));
    } catch (error) {
      return void expect(error.code).toMatch(/invalid_request|too_large/);
    }
    expect(archive).toEqual(original);
  });
  fc.assert(safe, seeded(2000));
});

test("any text is a proxy or a syntax error", () => {
  const safe = fc.property(proxyText, (input) => {
    try {
      const { host, port } = parseProxy(input);
      return port > 0 && new URL(`http://${host}:${port}`).hostname === host;
    } catch (error) {
      return error instanceof ProxySyntaxError;
    }
  });
  fc.assert(safe, seeded(5000));
});

test("any login survives a URL, and being masked and sent back", () => {
  const server = fc.constantFrom("a.example:1", "socks5://[::1]:2", "a$&b:3");
  const lists = fc.array(fc.record({ server, username: fc.oneof(text, fc.constant("u")), password: text }));
  const kept = fc.property(lists, (inputs) => {
    const stored = inputs.map(parseProxy);
    expect(resolveProxies(maskProxies(stored), stored)).toEqual(stored);
    for (const proxy of stored.filter(({ username, password }) => `${username} ${password}`.isWellFormed())) {
      const login = [proxy.username, proxy.password].map(encodeURIComponent).join(":");
      expect(parseProxy(`${proxy.scheme}://${login}@${proxy.host}:${proxy.port}`)).toEqual(proxy);
    }
  });
  fc.assert(kept, seeded(1000));
});

test("no input makes the gateway fail", async () => {
  const account = await rig.account();
  await create(account, { name: "p" });
  const files = unzipSync(EXPORT);
  const manifest = JSON.parse(strFromU8(files["profile.json"]));
  const labels = { name: text, notes: text, tags: fc.array(text), proxies: fc.array(proxyText), locale: text };
  const settings = fc.record(labels, { requiredKeys: [] });
  const edited = fc.tuple(settings, text).map(([profile, sealedProxies]) => {
    const changed = { ...manifest, sealedProxies, profile: { ...manifest.profile, ...profile } };
    return zipSync({ ...files, "profile.json": strToU8(JSON.stringify(changed)) });
  });
  const inUrl = text.map((one) => encodeURIComponent(one.toWellFormed()));
  const requests = fc.oneof(
    fc.oneof(mangled(EXPORT), edited).map((zip) => ["POST", "/import", zip]),
    mangled(strToU8(cookieLine("a"))).map((file) => ["POST", "/p/cookies", file]),
    settings.map((body) => ["POST", "", { name: "n", ...body }]),
    settings.map((body) => ["PATCH", "/p", { ...body, name: "p" }]),
    fc.array(text).map((ids) => ["POST", "/delete", { ids }]),
    inUrl.map((one) => ["GET", `?search=${one}&tag=${one}`]),
    inUrl.map((one) => ["GET", `/${one}/export`]),
  );
  const answered = fc.asyncProperty(requests, async ([method, path, body]) => {
    expect((await account.send(method, `/v1/profiles${path}`, body)).status).toBeLessThan(500);
  });
  await fc.assert(answered, seeded(300));
  expect((await account.get("/v1/profiles")).status).toBe(200);
});
