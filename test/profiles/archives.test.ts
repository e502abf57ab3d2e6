import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { strFromU8, strToU8, unzipSync, Zip, ZipDeflate, zipSync } from "fflate";
import { expect, test } from "vitest";
import { bodyOf } from "../support/client.ts";
import { cookieLine, create, stateOf, useProfiles } from "./setup.ts";

const rig = useProfiles();

/** Made by the first release. Never make it anew: it stands for the exports that users keep. */
const VERSION_1 = readFileSync(new URL("../fixtures/data/profile-v1.zip", import.meta.url));
const FILES = unzipSync(VERSION_1);
const manifest = JSON.parse(strFromU8(FILES["profile.json"]));
const repacked = (changes: object) => zipSync({ ...FILES, ...changes });
const json = (value: unknown) => strToU8(JSON.stringify(value));

test("an export of version 1 opens, with its settings, state and fingerprint", async () => {
  const account = await rig.account();
  const profile = bodyOf(await account.post("/v1/profiles/import", VERSION_1));
  expect(profile).toMatchObject({
    name: "Café shop",
    tags: ["eu"],
    notes: "Signed in as a test user",
    os: "macos",
    locale: "de-DE",
    timezone: "Europe/Berlin",
    geolocation: { latitude: 52.52, longitude: 13.4 },
    viewport: { width: 1440, height: 900 },
    proxies: ["socks5://user:***@proxy.example:1080"],
    rotation: "random",
    hasFingerprint: true,
  });
  expect(await stateOf(account, profile.id)).toMatchObject({
    cookies: [{ name: "sid", value: "abc", domain: ".shop.example", httpOnly: true }],
    origins: [{ localStorage: [{ name: "cart", value: "3" }], indexedDB: [{ name: "app" }] }],
  });
});

test("an export comes back whole in its account; elsewhere its proxy needs the password again", async () => {
  const [account, other] = [await rig.account(), await rig.account()];
  const source = await create(account, { name: 'A "b"\u2028ü', tags: ["t"], proxies: ["u:secret@a.example:1"] });
  await account.post(`/v1/profiles/${source.id}/cookies`, cookieLine("a"));
  const { bytes, headers } = await account.download(`/v1/profiles/${source.id}/export`);
  expect(headers.get("content-disposition")).toBe('attachment; filename="A-b.foxgate.zip"');
  expect(strFromU8(unzipSync(bytes)["profile.json"])).not.toContain("secret");

  const copy = bodyOf(await account.post("/v1/profiles/import", bytes));
  expect(copy).toMatchObject({ name: `${source.name} (2)`, tags: ["t"], proxies: source.proxies });
  expect(await stateOf(account, copy.id)).toEqual(await stateOf(account, source.id));
  const job = await rig.startTask(account, { profile: copy.id });
  expect(job.spec.proxy.password).toBe("secret");
  await job.end();

  bodyOf(await other.post("/v1/profiles/import?name=moved", bytes));
  expect((await other.post("/v1/profiles/import?name=MOVED", bytes)).status).toBe(409);
  const refused = await other.post("/v1/tasks", { html: "x", profile: "moved" });
  expect([refused.status, refused.body.error.message]).toEqual([409, expect.stringContaining("a.example:1")]);

  const bare = await account.download(`/v1/profiles/${source.id}/export?state=false`);
  expect(Object.keys(unzipSync(bare.bytes))).toEqual(["profile.json"]);
  expect((await account.post("/v1/profiles/import?state=false", bytes)).body.stateBytes).toBe(0);
});

test("a ZIP that a desktop packed again opens", async () => {
  const account = await rig.account();
  const resaved = Buffer.from(`\ufeff${JSON.stringify(manifest, null, 2).replaceAll("\n", "\r\n")}`, "utf16le");
  const streamed = [];
  const stream = new Zip((_, chunk) => streamed.push(chunk));
  for (const [name, content] of Object.entries(FILES)) {
    const file = new ZipDeflate(`Export\\${name}`);
    stream.add(file);
    file.push(content, true);
  }
  stream.end();
  const clutter = { "._profile.json": json(0), "profile.json": json(0) };
  for (const zip of [
    zipSync({ Café: { ...FILES, ".DS_Store": json(0) }, __MACOSX: { Café: clutter } }),
    zipSync(FILES, { level: 0 }),
    repacked({ "profile.json": resaved }),
    Buffer.concat(streamed),
  ]) {
    const { id, name } = bodyOf(await account.post("/v1/profiles/import", zip));
    expect(name).toContain("Café shop");
    expect((await stateOf(account, id)).cookies).toHaveLength(1);
  }
});

test("an uploaded fingerprint sets only what a page can see", async () => {
  const account = await rig.account();
  const visible = { "navigator.userAgent": "Firefox", "webGl:vendor": "V", fonts: ["Arial"] };
  const fingerprint = json({ version: 1, webgl2: true, config: { ...visible, addons: ["/a"], debug: true } });
  const { id } = bodyOf(await account.post("/v1/profiles/import", repacked({ "fingerprint.json": fingerprint })));
  const job = await rig.startTask(account, { profile: id, proxy: "own.example:1" });
  expect(JSON.parse((await job.get("fingerprint")).text).config).toEqual(visible);
  await job.end();
});

test("a bad archive is refused with its cause, and leaves nothing", async () => {
  const account = await rig.account();
  const huge = Buffer.from(repacked({ "state.json": new Uint8Array(20 * 2 ** 20) }));
  const understated = Buffer.from(huge);
  understated.writeUInt32LE(100, huge.lastIndexOf("state.json") - 22);
  const flipped = Buffer.from(zipSync(FILES, { level: 0 }));
  flipped.write("x", flipped.indexOf('"abc"') + 1);
  for (const [zip, status, cause] of [
    [new Uint8Array(), 400, "not a ZIP"],
    [VERSION_1.subarray(0, -30), 400, "damaged"],
    [flipped, 400, "damaged"],
    [huge, 413, "state.json expands"],
    [understated, 400, "damaged"],
    [zipSync({ "notes.txt": json(0) }), 400, "no profile.json"],
    [zipSync({ "profile.json": FILES["profile.json"] }), 400, "lacks state.json"],
    [zipSync({ a: FILES, b: FILES }), 400, "several profiles"],
    [repacked({ "profile.json": json({ ...manifest, version: 2 }) }), 400, "newer Foxgate"],
    [repacked({ "profile.json": json({ ...manifest, profile: { name: "" } }) }), 400, "profile.name"],
    [repacked({ "state.json": json({ cookies: [1], origins: [] }) }), 400, "state.json, cookies.0"],
  ] as const) {
    const answer = await account.post("/v1/profiles/import", zip);
    expect([answer.status, answer.body.error.message]).toEqual([status, expect.stringContaining(cause)]);
  }
  expect((await account.get("/v1/profiles")).body.items).toEqual([]);
});

test("files that are wrong throughout are refused within half of a Worker's memory", async () => {
  const program = join(import.meta.dirname, "crowded-files.ts");
  const { stdout } = await promisify(execFile)(process.execPath, ["--max-old-space-size=64", program]);
  const causes = ["this entry of origins", "files.0", "origins.0.localStorage.0", "cookies.0"];
  expect(stdout.trim().split("\n")).toEqual(causes.map((cause) => expect.stringContaining(cause)));
});
