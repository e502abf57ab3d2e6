// @module-tag full/chaos
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { SecretsFile } from "../../infra/local/secrets.ts";
import { DASHBOARD_HEADER } from "../../protocol/sign-in.ts";
import type { TestAccount } from "../support/callers.ts";
import { spawnCli } from "../support/cli.ts";
import { bodyOf } from "../support/client.ts";
import { type Stack, startStack } from "../support/stack.ts";
import { until } from "../support/until.ts";
import { foxgate } from "./run.ts";

const SLOW = { timeout: 600_000 };
const PAGE = { html: "<p>Kept", outputs: ["text"] };

let stack: Stack;
let account: TestAccount;
let firstTask: string;

beforeAll(async () => {
  stack = await startStack();
  account = await stack.createAccount();
  firstTask = (await account.run(PAGE)).id;
  bodyOf(await account.post("/v1/profiles", { name: "shop", proxies: ["http://me:hunter2@proxy.example:8080"] }));
}, SLOW.timeout);
afterAll(() => stack?.stop());

const secrets = () => new SecretsFile(stack.dataDir).values;
const inFolder = (...args: string[]) => [...args, "--data-dir", stack.dataDir];

async function rotate(secret: string) {
  const { code, stdout, stderr } = await foxgate(inFolder("secrets", "rotate", secret, "--json"));
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}

async function expectDataKept() {
  expect(bodyOf(await account.get(`/v1/tasks/${firstTask}`)).result.text).toBe("Kept");
  expect(bodyOf(await account.get("/v1/profiles/shop")).proxies).toEqual(["http://me:***@proxy.example:8080"]);
}

test("a running stack changes its master key under an open session, and fails no request", SLOW, async () => {
  const old = secrets();
  const session = bodyOf(await account.post("/v1/sessions", {})).id;
  const evaluate = async (script: string) =>
    bodyOf(await account.post(`/v1/sessions/${session}/actions`, { actions: [{ type: "evaluate", script }] }));
  await evaluate("window.kept = 42");
  const command = spawnCli(inFolder("secrets", "rotate", "master"));
  const statuses = new Set<number>();
  while (command.running()) statuses.add((await account.get(`/v1/tasks/${firstTask}`)).status);
  expect(await command.exited, command.logs()).toBe(0);
  expect([...statuses]).toEqual([200]);
  expect(command.logs()).toContain(`${old.nodes[0]?.id}  local-1`);
  expect(command.logs() + stack.logs()).not.toMatch(new RegExp(`${old.masterKey}|${secrets().masterKey}`));
  expect(JSON.stringify(secrets())).not.toContain(old.masterKey);
  await until(async () => (await stack.client().get("/ready")).status === 200);
  expect((await evaluate("window.kept")).results[0].value).toBe(42);
  bodyOf(await account.delete(`/v1/sessions/${session}`));
  expect(await account.run(PAGE)).toMatchObject({ status: "succeeded" });
  await expectDataKept();

  await stack.restart({ env: {} });
  const nodes = bodyOf(await stack.admin.get("/v1/admin/nodes")).items;
  expect(nodes.find(({ id }) => id === old.nodes[0]?.id).status).toBe("revoked");
  expect(await account.run(PAGE)).toMatchObject({ status: "succeeded" });
});

const STAGES = {
  "the new key is saved": ({ nextMasterKey }) => nextMasterKey,
  "the old key is dropped": ({ masterKey, nextMasterKey }) => masterKey === nextMasterKey,
};

test.for(Object.keys(STAGES))("a rotation outlasts a kill once %s", SLOW, async (stage) => {
  async function cutShort(kill: (command: ReturnType<typeof spawnCli>) => Promise<unknown>) {
    const command = spawnCli(inFolder("secrets", "rotate", "master"));
    await command.waitFor(() => STAGES[stage](secrets()));
    const { nextMasterKey } = secrets();
    await kill(command);
    return nextMasterKey;
  }
  const expectFinished = (key) => expect([secrets().masterKey, secrets().nextMasterKey]).toEqual([key, undefined]);

  // The command alone: the stack goes on without it.
  let key = await cutShort((command) => command.killTree());
  await until(() => !secrets().nextMasterKey);
  expectFinished(key);

  // The stack: the command says so, and the next start finishes.
  key = await cutShort(async (command) => {
    await stack.kill();
    expect([await command.exited, command.logs()]).toEqual([1, expect.stringContaining("Run the command again")]);
  });
  await stack.restart({ env: { FOXGATE_NODES: "0" } });
  await until(() => !secrets().nextMasterKey);
  expectFinished(key);

  // The command, while no stack runs.
  await stack.process.stop();
  key = await cutShort((command) => command.killTree());
  await rotate("master");
  expectFinished(key);
  await stack.restart({ env: { FOXGATE_NODES: "0" } });
  await expectDataKept();
});

test("backups from before and after restore, and the old key does not start the new data", SLOW, async () => {
  const path = join(stack.dataDir, "secrets.json");
  const [before, after] = [join(stack.dataDir, "../before.tgz"), join(stack.dataDir, "../after.tgz")];
  await stack.process.stop();
  const oldFile = readFileSync(path);
  expect((await foxgate(inFolder("backup", before))).code).toBe(0);
  expect(await rotate("master")).toMatchObject({ resealed: 1, damaged: [] });
  expect((await foxgate(inFolder("backup", after))).code).toBe(0);

  writeFileSync(path, oldFile);
  const refused = await foxgate(inFolder("up", "--port", "0", "--nodes", "0"));
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining(`The master key in ${path} is not`) });

  for (const backup of [before, after]) {
    await stack.process.stop();
    expect((await foxgate(inFolder("restore", backup, "--force"))).code).toBe(0);
    await stack.restart({ env: { FOXGATE_NODES: "0" } });
    await expectDataKept();
  }
});

test("an admin token that was only set aside gets a warning, and a rotation ends it for good", SLOW, async () => {
  const statusWith = async (token: string) => (await stack.client(token).get("/v1/admin/nodes")).status;
  async function start(token: string) {
    await stack.restart({ env: { FOXGATE_NODES: "0", FOXGATE_ADMIN_TOKEN: token } });
    return stack.process.output.stderr;
  }
  const old = secrets().adminToken;
  await start("");
  const headers = { [DASHBOARD_HEADER]: "1" };
  const signIn = await stack.client().post("/v1/sign-in", { secret: old }, headers);
  const cookie = signIn.headers.getSetCookie()[0]?.split(";")[0] as string;
  const statusWithCookie = async () => (await stack.client().get("/v1/admin/nodes", { ...headers, cookie })).status;

  expect(await start("a-token-of-my-own")).toContain("foxgate secrets rotate admin");
  expect(await start("")).toContain("foxgate secrets rotate admin");
  expect([await statusWith(old), await statusWithCookie()]).toEqual([200, 200]);
  await rotate("admin");
  expect([await statusWith(old), await statusWithCookie(), await statusWith(secrets().adminToken)]).toEqual([
    401, 401, 200,
  ]);
  expect(await start(old)).toContain("was ended by");
  expect([await statusWith(old), await statusWithCookie()]).toEqual([401, 401]);
});
