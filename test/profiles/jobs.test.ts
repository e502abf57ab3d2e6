import { expect, test } from "vitest";
import { bodyOf } from "../support/client.ts";
import { cookieLine, create, stateOf, useProfiles } from "./setup.ts";

const rig = useProfiles();

async function proxiesOfBatch(account, tasks: object[]) {
  const batch = { tasks: tasks.map((task) => ({ html: "x", ...task })) };
  const { taskIds } = bodyOf(await account.post("/v1/batches", batch));
  const proxies = [];
  for (const _ of taskIds) {
    const job = await rig.nextJob();
    proxies[taskIds.indexOf(job.id)] = job.spec.proxy;
    await job.end();
  }
  return proxies;
}

test("a job gets the profile's identity, and its own fields win", async () => {
  const account = await rig.account();
  const { id } = await create(account, { name: "P", os: "macos", locale: "de-DE", proxies: ["u:pw@a.example:1"] });
  const job = await rig.startTask(account, { profile: "p", os: "linux", proxy: "own.example:2" });
  expect(job.spec).toMatchObject({ os: "linux", locale: "de-DE", proxy: "own.example:2" });
  expect(job.spec.profileAccess).toMatchObject({ id, os: "macos" });
  await job.end();
});

test("proxies are taken in turn, within and across batches, or at random", async () => {
  const account = await rig.account();
  const { id } = await create(account, { name: "p", proxies: ["a:1", "b:1", "c:1"] });
  const hosts = async (tasks: object[]) =>
    (await proxiesOfBatch(account, tasks))
      .map((proxy) => (proxy.server ? new URL(proxy.server).hostname : "-"))
      .join("");
  const task = { profile: "p" };
  expect(await hosts([task, { profile: id }, { ...task, proxy: "own:1" }, task, task])).toBe("ab-ca");
  expect(await hosts([task])).toBe("b");
  expect(await hosts([task, task])).toBe("ca");
  await account.patch("/v1/profiles/p", { rotation: "random" });
  const drawn = await hosts(Array(60).fill(task));
  expect(new Set(drawn).size).toBe(3);
  expect(drawn).toMatch(/(.)\1/);
});

test("{session} is one token within a job, and another in the next", async () => {
  const account = await rig.account();
  await create(account, { name: "p", proxies: ["socks5://u-{session}:pw_{session}@a.example:1"] });
  const [first, second] = await proxiesOfBatch(account, [{ profile: "p" }, { profile: "p" }]);
  expect(`${first.server} ${first.username} ${first.password}`).toMatch(/^socks5:\/\/a.example:1 u-(\w{8}) pw_\1$/);
  expect(second.username).not.toBe(first.username);
});

test("passwords are never shown, and survive a masked list that is sent back", async () => {
  const account = await rig.account();
  const proxies = ["a:1:me@x:secret-1", "a:1:me@x:secret-2", { server: "https://b", username: "secret-3" }, "c:1"];
  const shown = (await create(account, { name: "p", proxies })).proxies;
  expect(shown).toEqual(["http://me%40x:***@a:1", "http://me%40x:***2@a:1", "https://***@b:443", "http://c:1"]);
  bodyOf(await account.patch("/v1/profiles/p", { proxies: shown }));
  bodyOf(await account.patch("/v1/profiles/p", { proxies: [shown[2], shown[1], "u:secret-4@d:1"] }));
  const moved = await account.patch("/v1/profiles/p", { proxies: [shown[0].replace("a:1", "elsewhere:1")] });
  expect(moved.body.error.details.field).toBe("proxies[0]");
  expect(await proxiesOfBatch(account, Array(3).fill({ profile: "p" }))).toEqual([
    { server: "https://b:443", username: "secret-3", password: "" },
    { server: "http://a:1", username: "me@x", password: "secret-2" },
    { server: "http://d:1", username: "u", password: "secret-4" },
  ]);
  expect(JSON.stringify((await account.get("/v1/profiles")).body)).not.toContain("secret");
});

test("the first fingerprint stays, until a new identity or another system is asked for", async () => {
  const account = await rig.account();
  await create(account, { name: "p", os: "linux" });
  const [one, two] = [await rig.startTask(account, { profile: "p" }), await rig.startTask(account, { profile: "p" })];
  expect((await one.get("fingerprint")).status).toBe(204);
  const [first, second] = await Promise.all([one.put("fingerprint", "1"), two.put("fingerprint", "2")]);
  expect(second).toEqual(first);
  expect((await account.patch("/v1/profiles/p", { os: "linux", locale: "fr" })).body.hasFingerprint).toBe(true);
  expect(await two.get("fingerprint")).toEqual(first);
  expect((await account.post("/v1/profiles/p/identity")).body.hasFingerprint).toBe(false);
  expect((await one.put("fingerprint", "3")).text).toBe("3");
  expect((await account.patch("/v1/profiles/p", { os: "windows" })).body.hasFingerprint).toBe(false);
  await Promise.all([one.end(), two.end()]);
});

test("a session holds its profile alone, and only it may write the state", async () => {
  const account = await rig.account();
  const { id } = await create(account, { name: "p" });
  const session = await rig.openSession(account, { profile: "p" });
  for (const { body } of [
    await account.post("/v1/sessions", { profile: id }),
    await account.post("/v1/profiles/p/cookies", cookieLine("a")),
    await account.delete("/v1/profiles/p/state"),
    await account.delete("/v1/profiles/p"),
  ]) {
    expect(body.error.code).toBe("profile_in_use");
  }
  const bulk = await account.post("/v1/profiles/delete", { ids: ["p"] });
  expect(bulk.body).toEqual({ deleted: [], skipped: [{ id: "p", reason: "profile_in_use" }] });
  expect((await account.patch("/v1/profiles/p", { notes: "fine" })).body.heldBy).toBe(session.id);

  const state = (value: string) => JSON.stringify({ cookies: [{ name: "a", value }], origins: [] });
  const task = await rig.startTask(account, { profile: "p" });
  expect((await session.put("state", state("1"))).status).toBe(204);
  expect((await session.put("state", state("2"))).status).toBe(204);
  expect((await task.put("state", state("task"))).status).toBe(409);
  expect((await task.get("state")).text).toBe(state("2"));
  await session.end();
  expect((await session.put("state", state("late"))).status).toBe(409);
  expect((await stateOf(account, id)).cookies[0].value).toBe("2");
  expect(await rig.objectsOf(id)).toBe(1);

  bodyOf(await account.delete("/v1/profiles/p"));
  expect((await task.get("state")).status).toBe(400);
  await task.end();
});

test("a profile adopts what a check of its proxy finds, if that is valid", async () => {
  const account = await rig.account();
  await create(account, { name: "p", timezone: "UTC", proxies: ["a:1", "u:pw@b:1"] });
  async function check(request: object, place: object) {
    const answer = account.post("/v1/profiles/p/proxies/check", { index: 1, ...request });
    const call = await rig.node.next("call");
    expect((await rig.node.read(call)).proxy).toEqual({ server: "http://b:1", username: "u", password: "pw" });
    await rig.node.reply(call, { ok: true, ip: "192.0.2.1", geolocation: null, latencyMs: 1, error: null, ...place });
    return bodyOf(await answer);
  }
  const brazil = { country: "BR", timezone: "America/Sao_Paulo", geolocation: { latitude: -23.5, longitude: -46.6 } };
  const untouched = { adopted: [], profile: { timezone: "UTC", locale: null } };
  expect(await check({}, brazil)).toMatchObject(untouched);
  expect(await check({ adopt: true }, { country: "T1", timezone: "Nowhere/Land" })).toMatchObject(untouched);
  expect(await check({ adopt: true }, brazil)).toMatchObject({
    adopted: ["timezone", "locale", "geolocation"],
    profile: { locale: "pt-BR", timezone: brazil.timezone, geolocation: brazil.geolocation },
  });
  expect((await account.post("/v1/profiles/p/proxies/check", { index: 2 })).body.error.details.field).toBe("index");
});

test("the echo route knows no place on one machine, and gives no credentials back", async () => {
  const sent = { "cf-ray": "forged", cookie: "a=b", authorization: "Bearer x", "x-own": "<b>" };
  const { body } = await rig.gateway.client().get("/echo", sent);
  expect(body).toMatchObject({ ip: "127.0.0.1", country: null, timezone: null, geolocation: null });
  expect(Object.keys(sent).filter((name) => name in body.headers)).toEqual(["x-own"]);
  expect((await rig.gateway.client().get("/whoami", sent)).body).toContain("&#60;b&#62;");
});
