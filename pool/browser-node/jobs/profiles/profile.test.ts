import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { readCookieFile } from "../../../../protocol/cookie-files/index.ts";
import { fromUtf8, randomBytes, toBase64, toUtf8 } from "../../../../protocol/encoding.ts";
import { seal, unseal } from "../../../../protocol/sealing.ts";
import { selfSignedCertificate } from "../../../../test/support/certificate.ts";
import { discoverEngines } from "../../browsers/discover.ts";
import { createRig, type Rig, TEST_DATA_DIR } from "../../browsers/testing/rig.ts";
import { startTestWeb, type TestWeb } from "../../browsers/testing/web.ts";
import { captureState, fitState } from "./capture.ts";
import { loadProfile, loadProfileCookies, saveProfile } from "./profile.ts";
import { leaseWithState } from "./restore.ts";

const engines = await discoverEngines({ engine: "auto", dataDir: TEST_DATA_DIR });

/** A profile as the gateway would keep it. */
async function storedProfile(state?: object) {
  const key = toBase64(randomBytes(32));
  const parts = { state: state && (await seal(key, toUtf8(JSON.stringify(state)))), fingerprint: undefined };
  const transfer = {
    readProfile: async (part) => parts[part] ?? null,
    writeProfile: async (part, sealed) => (parts[part] = part === "state" ? sealed : (parts[part] ?? sealed)),
  };
  return {
    link: (more = {}) => ({ access: { id: "prof", key, ...more }, transfer }),
    state: async () => JSON.parse(fromUtf8(await unseal(key, parts.state))),
  };
}

const cookie = (name: string, more = {}) => ({ name, value: "v", domain: "site.example", path: "/", ...more });
const stored = (origin: string, value = "v") => ({ origin, localStorage: [{ name: "k", value }] });
const namesOf = (cookies) => cookies.map(({ name }) => name).sort();

const DATABASE = `new Promise((resolve) => {
  const opening = indexedDB.open("app", 1);
  opening.onupgradeneeded = () => opening.result.createObjectStore("kv");
  opening.onsuccess = () => resolve(opening.result.transaction("kv", "readwrite").objectStore("kv"));
})`;
const inDatabase = (call: string) =>
  `${DATABASE}.then((store) => new Promise((resolve) => { const asked = store.${call}; store.transaction.oncomplete = () => resolve(asked.result); }))`;

function engineTests(name, engine) {
  let web: TestWeb;
  let rig: Rig;
  const leases = [];
  beforeAll(async () => {
    web = await startTestWeb(selfSignedCertificate());
    rig = createRig(engine, web);
  });
  afterEach(() => Promise.all(leases.splice(0).map((lease) => lease.release())));
  afterAll(async () => {
    await rig.close();
    web.close();
  });

  async function open(profile) {
    const link = profile.link();
    const loaded = await loadProfile({ ...link, browsers: rig.pool, engine: name, identity: {} });
    const lease = await leaseWithState(rig.pool, { engine: name, ...loaded }, new AbortController().signal);
    leases.push(lease);
    return { ...lease, save: () => saveProfile({ ...link, context: lease.context }) };
  }

  test("cookies, localStorage and IndexedDB come back, and saving leaves the pages alone", async () => {
    const profile = await storedProfile({ cookies: [], origins: [stored("https://unvisited.example")] });
    const { page, context, save } = await open(profile);
    await page.goto(web.http);
    await page.evaluate(`document.cookie = "a=1"; localStorage.k = "ü"; window.mark = 1`);
    await page.evaluate(inDatabase(`put({ at: new Date(5) }, "k")`));
    const opened = [];
    context.on("page", (other) => opened.push(other));
    expect(await Promise.all([save(), save()])).toEqual(["saved", "unchanged"]);
    expect([opened, context.pages().length]).toEqual([[], 1]);
    expect(await page.evaluate("[window.mark, document.visibilityState]")).toEqual([1, "visible"]);
    expect((await profile.state()).origins).toContainEqual(
      expect.objectContaining(stored("https://unvisited.example")),
    );

    const next = await open(profile);
    await next.page.goto(web.http);
    expect(await next.page.evaluate("[document.cookie, localStorage.k]")).toEqual(["a=1", "ü"]);
    expect(await next.page.evaluate(`${inDatabase(`get("k")`)}.then(({ at }) => at.getTime())`)).toBe(5);
    expect(await next.save()).toBe("unchanged");
  });

  test("every cookie that an import takes reaches the browser", async () => {
    const file = [
      cookie("empty", { value: "" }),
      cookie("text", { value: '"a b",ü', domain: ".Bücher.example" }),
      cookie("none-but-insecure", { sameSite: "no_restriction" }),
      cookie("far", { expires: 9e18, domain: "127.0.0.1:8080", hostOnly: false }),
      cookie("__Host-a", { secure: true, sameSite: "none" }),
      cookie("local", { domain: ".localhost" }),
    ];
    const { cookies, skipped } = readCookieFile(toUtf8(JSON.stringify(file)), Date.now());
    expect(skipped).toEqual([]);
    const { context } = await open(await storedProfile({ cookies, origins: [] }));
    expect(namesOf(await context.cookies())).toEqual(namesOf(file));
  });

  test("a cookie that another engine saved as SameSite=None without Secure is kept", async () => {
    const { context } = await open(await storedProfile({ cookies: [cookie("a", { sameSite: "None" })], origins: [] }));
    expect(namesOf(await context.cookies())).toEqual(["a"]);
  });

  test("what the browser refuses is left out, and the rest arrives", async () => {
    const cookies = [cookie("a"), cookie("bad", { expires: 1e15 }), cookie("b"), cookie("bad", { domain: "" })];
    const origins = [{ ...stored(web.http), indexedDB: [{ name: "x", version: 1, stores: [7] }] }, stored("not a URL")];
    const { context, page } = await open(await storedProfile({ cookies, origins }));
    expect(namesOf(await context.cookies())).toEqual(["a", "b"]);
    await page.goto(web.http);
    expect(await page.evaluate("localStorage.k")).toBe("v");
  });

  test("a save from a context that is gone changes nothing", async () => {
    const profile = await storedProfile({ cookies: [cookie("a")], origins: [] });
    const { save, release } = await open(profile);
    await release();
    await expect(save()).rejects.toThrow();
    expect(namesOf((await profile.state()).cookies)).toEqual(["a"]);
  });
}

for (const engine of engines) {
  const { name } = engine.offer;
  describe(name, { tags: name === "chromium" ? [] : ["full/firefox"] }, () => engineTests(name, engine));
}

test("jobs that make a fingerprint at once end up with the same one, for the profile's own system", async () => {
  const profile = await storedProfile();
  let made = 0;
  const browsers = { createFingerprint: async (_engine, { os }) => `${os} ${++made}` };
  const load = async () =>
    (await loadProfile({ ...profile.link({ os: "macos" }), browsers, engine: "camoufox", identity: { os: "linux" } }))
      .fingerprint;
  const [first, second] = await Promise.all([load(), load()]);
  expect(first).toMatch(/^macos/);
  expect([second, await load(), made]).toEqual([first, first, 2]);
});

test("expired cookies are not loaded", async () => {
  const cookies = [cookie("old", { expires: 5 }), cookie("session", { expires: -1 })];
  expect(namesOf(await loadProfileCookies((await storedProfile({ cookies, origins: [] })).link()))).toEqual([
    "session",
  ]);
});

test("storage that cannot be read stays as it was saved", async () => {
  const saved = [{ ...stored("https://a.example", "old"), indexedDB: [{ name: "db" }] }];
  const now = { cookies: [cookie("new")], origins: [stored("https://a.example", "new")] };
  const capture = (storageState) => captureState({ storageState, cookies: async () => now.cookies }, async () => saved);
  expect(await capture(async (options) => (options ? Promise.reject(new Error()) : now))).toEqual({
    complete: false,
    state: { ...now, origins: [{ ...saved[0], ...now.origins[0] }] },
  });
  expect((await capture(() => Promise.reject(new Error()))).state).toEqual({ ...now, origins: saved });
});

test("a state that is too large loses its largest databases, then its largest origins", () => {
  const [small, large] = [stored("https://small"), stored("https://large", "x".repeat(500))];
  const state = { cookies: [cookie("a")], origins: [{ ...small, indexedDB: ["x".repeat(1000)] }, large] };
  expect(fitState(state, 2000)).toBe(state);
  expect(fitState(state, 1000)).toEqual({ ...state, origins: [small, large] });
  expect(fitState(state, 300)).toEqual({ ...state, origins: [small] });
});
