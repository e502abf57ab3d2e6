// @module-tag full/packaging
import {
  existsSync,
  linkSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { create, extract, list } from "tar";
import { afterAll, beforeAll, expect, test } from "vitest";
import { SecretsFile } from "../../infra/local/secrets.ts";
import { bodyOf, makeTempDir, removeDir, type Stack, startStack } from "../support/index.ts";
import { foxgate } from "./run.ts";

const root = makeTempDir();
const archive = join(root, "a backup.tgz");
let stack: Stack;

beforeAll(async () => {
  stack = await startStack();
});
afterAll(async () => {
  await stack?.stop();
  removeDir(root);
});

const inData = (...args) => foxgate([...args, "--data-dir", stack.dataDir]);
const refusal = (pattern) => ({ code: 1, stderr: expect.stringMatching(pattern) });

test("back up, delete the data folder, restore: keys, balances, history, results and profiles are all there", async () => {
  const account = await stack.createAccount({ credits: 100 });
  const small = await account.run({ html: "<h1>Kept</h1>", outputs: ["text"] });
  // Too large for D1, so it lies in R2.
  const large = await account.run({ html: `<p hidden>${"fox ".repeat(100_000)}</p>` });
  const profile = bodyOf(await account.post("/v1/profiles", { name: "shopper" }));
  const cookies = [{ name: "visit", value: "second", domain: "example.com", path: "/" }];
  bodyOf(await account.post(`/v1/profiles/${profile.id}/cookies`, cookies));
  const paths = ["account", "keys", "ledger", "tasks", `tasks/${small.id}`, `tasks/${large.id}`, "profiles"];
  const read = () =>
    Promise.all(
      [...paths, `profiles/${profile.id}/state`].map(async (path) => bodyOf(await account.get(`/v1/${path}`))),
    );
  const before = await read();
  expect(before[0].balance).toBe(90);
  expect(before.at(-1).cookies).toMatchObject(cookies);

  expect(await inData("backup", archive)).toMatchObject(refusal(/is running.*Stop it first/));
  expect(existsSync(archive)).toBe(false);
  // A killed stack is the harder case: its last writes are still in the write-ahead logs.
  await stack.kill();
  expect(await inData("backup", archive)).toMatchObject({ code: 0 });
  removeDir(stack.dataDir);
  expect(await inData("restore", archive)).toMatchObject({ code: 0 });
  await stack.restart();

  const withoutUse = (answers) => JSON.stringify(answers, (name, value) => (name === "lastUsedAt" ? null : value));
  expect(withoutUse(await read())).toBe(withoutUse(before));
  expect((await account.run({ html: "<h1>Again</h1>" })).status).toBe("succeeded");
  expect(bodyOf(await stack.admin.get("/v1/admin/audit"))).toMatchObject({ ok: true });
  expect(statSync(join(stack.dataDir, "secrets.json")).mode & 0o777).toBe(0o600);
  expect(await inData("restore", archive, "--force")).toMatchObject(refusal(/is running/));
  await stack.process.stop();
});

test("the archive is private, and holds no logs or browsers", async () => {
  const paths: string[] = [];
  await list({ file: archive, onEntry: (entry) => void paths.push(entry.path) });
  expect(statSync(archive).mode & 0o777).toBe(0o600);
  expect(paths).toContain("secrets.json");
  expect(
    paths.filter((path) => !/^(state\/|nodes\/\w+\/spool\/|secrets\.json|foxgate-backup\.json)/.test(path)),
  ).toEqual([]);
});

test("nothing is overwritten without --force, and with it the earlier data is moved aside", async () => {
  expect(await inData("backup", archive)).toMatchObject(refusal(/exists.*--force/));
  expect(await inData("restore", archive)).toMatchObject(refusal(/already holds data.*--force/));
  writeFileSync(join(stack.dataDir, "state/later"), "");
  const { replaced } = JSON.parse((await inData("restore", archive, "--force", "--json")).stdout);
  expect(existsSync(join(replaced, "state/later"))).toBe(true);
  expect(existsSync(join(stack.dataDir, "state/later"))).toBe(false);
});

test("a folder without data is not backed up", async () => {
  expect(await foxgate(["backup", join(root, "x"), "--data-dir", join(root, "typo")])).toMatchObject(
    refusal(/holds no/),
  );
  expect(existsSync(join(root, "typo"))).toBe(false);
});

test("data that lies behind links is backed up, and a link that leads nowhere stops the backup", async () => {
  const [data, disk, copy, file] = ["linked", "other disk", "copy", "linked.tgz"].map((name) => join(root, name));
  for (const folder of [data, join(disk, "r2")]) mkdirSync(folder, { recursive: true });
  const { masterKey } = new SecretsFile(data).values;
  mkdirSync(join(data, "state"));
  writeFileSync(join(disk, "r2/blob"), "a result");
  linkSync(join(disk, "r2/blob"), join(disk, "r2/twin"));
  renameSync(join(data, "secrets.json"), join(disk, "secrets.json"));
  symlinkSync(join(disk, "secrets.json"), join(data, "secrets.json"));
  symlinkSync(join(disk, "r2"), join(data, "state/r2"));

  expect(await foxgate(["backup", file, "--data-dir", data])).toMatchObject({ code: 0 });
  removeDir(join(disk, "r2"));
  expect(await foxgate(["restore", file, "--data-dir", copy])).toMatchObject({ code: 0, stderr: "" });
  expect(new SecretsFile(copy).values.masterKey).toBe(masterKey);
  for (const name of ["blob", "twin"]) expect(readFileSync(join(copy, "state/r2", name), "utf8")).toBe("a result");
  expect(await foxgate(["backup", file, "--force", "--data-dir", data])).toMatchObject(refusal(/state.r2.*ENOENT/));
});

async function repacked(file, edit) {
  const cwd = `${file}-unpacked`;
  mkdirSync(cwd);
  await extract({ file: archive, cwd });
  const path = join(cwd, "foxgate-backup.json");
  const manifest = JSON.parse(readFileSync(path, "utf8"));
  edit(manifest, cwd);
  writeFileSync(path, JSON.stringify(manifest));
  await create({ file, cwd, gzip: true }, readdirSync(cwd));
}

test.each([
  ["cut short", /damaged/, (file) => writeFileSync(file, readFileSync(archive).subarray(0, -5000))],
  ["empty", /damaged/, (file) => writeFileSync(file, "")],
  ["text", /not a Foxgate backup/, (file) => writeFileSync(file, "notes")],
  ["altered", /damaged/, (file) => repacked(file, (_, cwd) => writeFileSync(join(cwd, "secrets.json"), "{}"))],
  ["of a newer format", /newer/, (file) => repacked(file, (manifest) => manifest.version++)],
  ["of a newer schema", /newer/, (file) => repacked(file, ({ migrations }) => migrations.push("db/9999_later.sql"))],
  ["missing", /no file/, () => {}],
])("an archive that is %s is refused, and nothing changes", async (name, pattern, make) => {
  await make(join(root, name));
  const before = readdirSync(stack.dataDir, { recursive: true });
  expect(await inData("restore", join(root, name), "--force")).toMatchObject(refusal(pattern));
  expect(readdirSync(stack.dataDir, { recursive: true })).toEqual(before);
});
