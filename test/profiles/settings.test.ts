import { expect, test } from "vitest";
import { PROFILE_LIMITS, profileSchema } from "../../protocol/profiles.ts";
import { allItems } from "../gateway/setup.ts";
import { bodyOf } from "../support/client.ts";
import { cookieLine, create, useProfiles } from "./setup.ts";

const rig = useProfiles();

test("a profile is created, found by id or name, changed field by field and deleted", async () => {
  const account = await rig.account();
  const fields = { name: "Shop/EU v1.2 100%", notes: "n", os: "macos", locale: "de-DE", timezone: "Europe/Berlin" };
  const geolocation = { latitude: 1, longitude: 2, accuracy: 3 };
  const created = await account.post("/v1/profiles", { ...fields, geolocation, tags: ["a", "A", " b "] });
  expect(created.status).toBe(201);
  const profile = profileSchema.parse(created.body);
  expect(profile).toMatchObject({ ...fields, geolocation, tags: ["a", "b"], viewport: null, rotation: "round_robin" });
  expect((await account.get(`/v1/profiles/${encodeURIComponent("shop/eu V1.2 100%")}`)).body).toEqual(profile);

  const changes = { name: "Renamed", locale: null, geolocation: { latitude: 5, longitude: 6 } };
  const changed = bodyOf(await account.patch(`/v1/profiles/${profile.id}`, changes));
  expect(changed).toEqual({ ...profile, ...changes, updatedAt: expect.any(String) });

  await account.post("/v1/profiles/renamed/cookies", cookieLine("a"));
  expect(await rig.objectsOf(profile.id)).toBe(1);
  expect((await account.delete("/v1/profiles/renamed")).body).toEqual({ id: profile.id, deleted: true });
  expect((await account.get(`/v1/profiles/${profile.id}`)).status).toBe(404);
  expect(await rig.objectsOf(profile.id)).toBe(0);
});

test.each([
  ["Work", "wORK"],
  ["Ärger", "äRGER"],
  ["Straße", "STRASSE"],
  ["groß", "GROẞ"],
  ["ΟΔΟΣ", "οδοσ"],
  ["caf\u00e9", "cafe\u0301"],
])("%s and %s are one name", async (first, second) => {
  const account = await rig.account();
  const { id } = await create(account, { name: first });
  await create(account, { name: "other" });
  expect((await account.post("/v1/profiles", { name: second })).body.error.code).toBe("conflict");
  expect((await account.patch("/v1/profiles/other", { name: second })).body.error.code).toBe("conflict");
  expect((await account.patch(`/v1/profiles/${id}`, { name: second })).body.name).toBe(second);
});

test("bad settings are refused by field", async () => {
  const account = await rig.account();
  const { id } = await create(account, { name: "a" });
  const cases = [{ name: " " }, { name: "a\nb" }, { name: id }, { name: ".." }, { tags: [""] }, { timezone: "Mars" }];
  for (const fields of [...cases, { proxies: ["nonsense"] }, { proxies: ["http://u:***@h:1"] }, { colour: 1 }]) {
    const { error } = (await account.post("/v1/profiles", { name: "b", ...fields })).body;
    expect(error.code).toBe("invalid_request");
    expect(error.details.field).toContain(Object.keys(fields)[0]);
  }
});

test("search takes words of any length and case, and wildcards are only text", async () => {
  const account = await rig.account();
  const long = "überlang".repeat(20);
  await create(account, { name: "Alpha shop", tags: ["EU", "sale"], notes: long });
  await create(account, { name: "Beta 50%", tags: ["europe"] });
  await create(account, { name: "Gamma shop" });
  const names = async (query: Record<string, string>) =>
    (await allItems(account, `/v1/profiles?limit=1&${new URLSearchParams(query)}`)).map(({ name }) => name[0]).join("");
  expect(await names({})).toBe("GBA");
  expect(await names({ search: "SHOP" })).toBe("GA");
  expect(await names({ search: "sale shop" })).toBe("A");
  expect(await names({ search: long.toUpperCase() })).toBe("A");
  expect(await names({ search: "%" })).toBe("B");
  expect(await names({ search: "_" })).toBe("");
  expect(await names({ search: "a ".repeat(100) })).toBe("GBA");
  expect(await names({ tag: "eu" })).toBe("A");
  await account.patch("/v1/profiles/Gamma shop", { tags: ["eu"] });
  expect(await names({ tag: "Eu", search: "gamma" })).toBe("G");
});

test("scopes guard secrets, and another account's profile does not exist", async () => {
  const [account, stranger] = [await rig.account(), await rig.account()];
  const { id } = await create(account, { name: "mine" });
  const keyWith = async (scope: string) =>
    rig.gateway.client(bodyOf(await account.post("/v1/keys", { scopes: [scope] })).key);
  const [reader, runner] = [await keyWith("read"), await keyWith("run")];
  const readable = ["GET ", "GET /summary"];
  const guarded = [
    "GET /state",
    "GET /export",
    "PATCH ",
    "DELETE ",
    "DELETE /state",
    "POST /cookies",
    "POST /identity",
  ];
  for (const route of [...readable, ...guarded, "POST /proxies/check"]) {
    const [method, rest] = route.split(" ");
    const statusFor = async (client) => (await client.send(method, `/v1/profiles/${id}${rest}`)).status;
    const statuses = await Promise.all([reader, runner, stranger].map(statusFor));
    expect(statuses, route).toEqual([readable.includes(route) ? 200 : 403, 403, 404]);
  }
  for (const path of ["", "/import", "/delete"]) expect((await reader.post(`/v1/profiles${path}`)).status).toBe(403);
  expect((await reader.get("/v1/profiles")).body.items).toHaveLength(1);
  expect((await stranger.get("/v1/profiles")).body.items).toEqual([]);
  expect((await stranger.post("/v1/tasks", { html: "x", profile: id })).status).toBe(404);
  expect((await stranger.post("/v1/profiles/delete", { ids: [id] })).body.deleted).toEqual([]);
  await create(stranger, { name: "mine" });
});

test("an account's limit holds under a race, and 100 profiles go in one call", async () => {
  const account = await rig.account();
  const { id } = await create(account, { name: "seed" });
  await rig.gateway.bindings.DB.prepare(`
    INSERT INTO profiles (id, accountId, name, tags, notes, foldedName, foldedTags, foldedNotes, identity, rotation, stateBytes, createdAt, updatedAt)
    SELECT id || w.value, accountId, w.value, tags, notes, w.value, foldedTags, foldedNotes, identity, rotation, 0, 0, 0
    FROM (SELECT * FROM profiles WHERE id = ?1), (SELECT CAST(key AS TEXT) AS value FROM json_each(?2)) w`)
    .bind(id, JSON.stringify(Array(PROFILE_LIMITS.perAccount - 3).fill(0)))
    .run();
  const answers = await Promise.all([..."abcde"].map((name) => account.post("/v1/profiles", { name })));
  expect(answers.map(({ status }) => status).sort()).toEqual([201, 201, 409, 409, 409]);
  expect(await allItems(account, "/v1/profiles?limit=1000")).toHaveLength(PROFILE_LIMITS.perAccount);

  const ids = [...Array.from({ length: 97 }, (_, at) => String(at)), id, "SEED", "missing"];
  const { deleted, skipped } = bodyOf(await account.post("/v1/profiles/delete", { ids }));
  expect([deleted.length, skipped]).toEqual([98, [{ id: "missing", reason: "not_found" }]]);
  await create(account, { name: "room again" });
});

test("no query about profiles scans a table", async () => {
  const account = await rig.account();
  const { id } = await create(account, { name: "p", proxies: ["a.example:1", "b.example:1"] });
  await account.post(`/v1/profiles/${id}/cookies`, cookieLine("a"));
  const session = await rig.openSession(account, { profile: "p" });
  await Promise.all([session.get("state"), session.get("fingerprint"), session.put("fingerprint", "{}")]);
  await session.put("state", JSON.stringify({ cookies: [], origins: [] }));
  await session.end();
  await account.patch(`/v1/profiles/${id}`, { notes: "x" });
  await account.get("/v1/profiles?tag=a&search=b");
  await account.download(`/v1/profiles/${id}/export`);
  await account.delete(`/v1/profiles/${id}`);

  // The gateway reads a few sealed rows once, before it first records its master key.
  const isRoutine = (sql: string) => /profiles/.test(sql) && !sql.includes("AS ownerId");
  const queries = new Set((await rig.gateway.probe()).calls.flatMap(({ sql }) => sql.filter(isRoutine)));
  expect(queries.size).toBeGreaterThan(14);
  for (const sql of queries) {
    const parameters = Array(Math.max(...[...sql.matchAll(/\?(\d+)/g)].map(([, digits]) => Number(digits)))).fill("[]");
    const plan = rig.gateway.bindings.DB.prepare(`EXPLAIN QUERY PLAN ${sql}`).bind(...parameters);
    const steps = (await plan.all()).results.map(({ detail }) => detail);
    const scans = steps.filter((step) => /^SCAN |AUTOMATIC/.test(step) && !/VIRTUAL TABLE|CONSTANT ROW/.test(step));
    expect.soft(scans, sql).toEqual([]);
  }
});
