import { expect, test } from "vitest";
import { LIMITS } from "../../protocol/limits.ts";
import { bodyOf } from "../support/client.ts";
import { cookieLine, create, IN_2100, stateOf, useProfiles } from "./setup.ts";

const rig = useProfiles();

async function newProfile() {
  const account = await rig.account();
  const { id } = await create(account, { name: "p" });
  return {
    id,
    account,
    add: (file: unknown, headers?) => account.post(`/v1/profiles/${id}/cookies`, file, headers),
    pairs: async () => (await stateOf(account, id)).cookies.map(({ name, value }) => `${name}=${value}`).sort(),
  };
}

test("a cookies.txt with a BOM, CRLF and an #HttpOnly_ line arrives whole, and a bad line is reported", async () => {
  const { account, id, add } = await newProfile();
  expect(await stateOf(account, id)).toEqual({ cookies: [], origins: [] });
  const lines = ["\ufeff# Netscape HTTP Cookie File", cookieLine("a"), "stray-secret", `#HttpOnly_${cookieLine("b")}`];
  const { body } = await add(`${lines.join("\r\n")}\r\n`, { "content-type": "application/x-www-form-urlencoded" });
  expect(body).toEqual({ imported: 2, skipped: [{ line: 3, reason: expect.not.stringContaining("secret") }] });
  const common = { value: "v", domain: "site.example", path: "/", expires: IN_2100, secure: false, sameSite: "Lax" };
  expect((await stateOf(account, id)).cookies).toEqual([
    { name: "a", httpOnly: false, ...common },
    { name: "b", httpOnly: true, ...common },
  ]);
});

test("a later file replaces namesakes only, also as UTF-16 or in a form", async () => {
  const { account, id, add, pairs } = await newProfile();
  await add(`${cookieLine("a")}\n${cookieLine("b")}`);
  await add(Buffer.from(`\ufeff${cookieLine("b", "ü")}`, "utf16le").swap16());
  const body = new FormData();
  body.set("file", new Blob([JSON.stringify([{ name: "c", value: "", domain: "site.example" }])]), "cookies.json");
  const headers = { authorization: `Bearer ${account.key}` };
  await fetch(`${rig.gateway.url}/v1/profiles/${id}/cookies`, { method: "POST", headers, body });
  expect(await pairs()).toEqual(["a=v", "b=ü", "c="]);
});

test("imports at the same time lose nothing, and readers meanwhile never fail", async () => {
  const { id, add, pairs } = await newProfile();
  const names = [..."abcdefghijkl"];
  await Promise.all(names.flatMap((name) => [add(cookieLine(name)).then(bodyOf), pairs()]));
  expect(await pairs()).toEqual(names.map((name) => `${name}=v`));
  expect(await rig.objectsOf(id)).toBe(1);
});

test.each([
  { match: "r2.put", kept: ["a=v"] },
  { match: "SET stateKey", kept: ["a=v"] },
  { match: "SET stateKey", after: true, kept: ["a=v", "b=v"] },
  { match: "SET stateKey", after: true, passing: true, kept: ["a=v", "b=v"] },
  { match: "r2.delete", kept: ["a=v", "b=v"] },
])("a storage fault leaves the old state or the new one: %o", async ({ kept, ...fault }) => {
  const { account, id, add, pairs } = await newProfile();
  await add(cookieLine("a"));
  await rig.gateway.probe({ ...fault, times: 1 });
  await add(cookieLine("b"));
  expect(await rig.gateway.faultsLeft()).toBe(0);
  expect(await pairs()).toEqual(kept);
  await account.delete(`/v1/profiles/${id}`);
  expect(await rig.objectsOf(id)).toBe(0);
});

test("the summary counts what is stored, and parts are cleared one by one", async () => {
  const { account, id, add } = await newProfile();
  const origin = "https://site.example";
  const cookies = [".site.example", "site.example", "other.example"].map((domain) => ({ name: "n", domain }));
  const indexedDB = [{ name: "db", version: 1, stores: [] }];
  await add({ cookies, origins: [{ origin, localStorage: [{ name: "a", value: "secret" }], indexedDB }] });
  await add({ cookies: [], origins: [{ origin: `${origin}/`, localStorage: [{ name: "b", value: "secret" }] }] });
  expect((await account.get(`/v1/profiles/${id}/summary`)).body).toEqual({
    bytes: JSON.stringify(await stateOf(account, id)).length,
    savedAt: expect.any(String),
    cookies: 3,
    domains: [
      { domain: "site.example", cookies: 2 },
      { domain: "other.example", cookies: 1 },
    ],
    origins: [{ origin, localStorage: 2, indexedDB: 1, bytes: expect.any(Number) }],
  });
  const clear = async (query: string) => (await account.delete(`/v1/profiles/${id}/state${query}`)).body;
  expect((await clear("?parts=cookie")).error.code).toBe("invalid_request");
  expect((await clear("?parts=")).error.code).toBe("invalid_request");
  expect(await clear("?parts=cookies")).toMatchObject({ cookies: 0, origins: [{ localStorage: 2, indexedDB: 1 }] });
  expect(await clear("?parts=cookies,indexedDB")).toMatchObject({ origins: [{ localStorage: 2, indexedDB: 0 }] });
  expect(await clear("")).toMatchObject({ bytes: 0, origins: [] });
  expect(await rig.objectsOf(id)).toBe(0);
});

test("what is unreadable or over a limit is refused with its cause, and changes nothing", async () => {
  const { add, pairs } = await newProfile();
  const many = (count: number) => Array.from({ length: count }, (_, at) => cookieLine(`n${at}`)).join("\n");
  const stored = (name: string) => ({
    origins: [{ origin: "https://a.example", localStorage: [{ name, value: "x".repeat(4.5 * 2 ** 20) }] }],
  });
  expect((await add(many(LIMITS.cookies))).body.imported).toBe(LIMITS.cookies);
  bodyOf(await add(stored("first")));
  for (const [file, status, cause] of [
    ["", 400, "empty"],
    ["<html>secret</html>", 400, "not a cookies.txt"],
    ['[{"name": "secret"', 400, "not valid JSON"],
    ["[".repeat(100_000), 400, "nests"],
    [`[${"{},".repeat(1_500_000)}{}]`, 400, "too many"],
    ["x\n".repeat(2_000_000), 400, "10000 cookies"],
    [many(LIMITS.cookies + 1), 400, "10000 cookies"],
    [cookieLine("one-more"), 413, "10000 cookies"],
    [stored("second"), 413, "8 MiB"],
  ] as const) {
    const answer = await add(file);
    expect([answer.status, answer.body.error.message]).toEqual([status, expect.stringContaining(cause)]);
    expect(answer.body.error.message).not.toContain("secret");
  }
  expect(await pairs()).toHaveLength(LIMITS.cookies);
});
