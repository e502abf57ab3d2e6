// @module-tag full/packaging
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import type { TestAccount } from "../support/callers.ts";
import { makeTempDir, removeDir, spawnCli } from "../support/cli.ts";
import { bodyOf } from "../support/client.ts";
import { type RotatingGateway, startRotatingGateway } from "../support/rotating-gateway.ts";
import { startCloudflare } from "./cloudflare-stand-in.ts";
import { foxgate } from "./run.ts";

const SLOW = { timeout: 600_000 };
const CHANGE = /^PATCH .*secrets-bulk$/;
const root = makeTempDir();
const recordPath = join(root, "runner/cloudflare/deployment.json");
const record = () => JSON.parse(readFileSync(recordPath, "utf8"));

let cloudflare: Awaited<ReturnType<typeof startCloudflare>>;
let gateway: RotatingGateway;
let account: TestAccount;
const secrets = () => cloudflare.workers.get("foxgate-gateway").secrets;

// The real gateway runs under whatever secrets wrangler gives the stand-in. The machine that rotates has never deployed.
beforeAll(async () => {
  [cloudflare, gateway] = await Promise.all([startCloudflare(), startRotatingGateway()]);
  account = await gateway.createAccount();
  bodyOf(await account.post("/v1/profiles", { name: "shop", proxies: ["http://me:hunter2@proxy.example:8080"] }));
});
afterAll(async () => {
  cloudflare?.stop();
  await gateway?.stop();
  removeDir(root);
});

function rotate(secret: string, run = foxgate, token = gateway.adminToken) {
  const flags = ["--cloudflare", "--data-dir", join(root, "runner"), "--url", gateway.url, "--wait-ms", "0"];
  const env = { ...cloudflare.env, HOME: root, XDG_CONFIG_HOME: root, TMPDIR: root, FOXGATE_ADMIN_TOKEN: token };
  return run(["secrets", "rotate", secret, ...flags], env);
}

/** Sets a fault for the `nth` change of secrets from now. */
function failChange(nth: number, how: "before" | "after" | "stall") {
  let changes = 0;
  const arm = () =>
    Object.assign(cloudflare.faults, {
      before: undefined,
      after: undefined,
      stall: undefined,
      [how]: changes === nth - 1 ? CHANGE : undefined,
    });
  arm();
  cloudflare.hooks.secretsChanged = async (changed) => {
    await gateway.restart(changed);
    changes++;
    // After this request has been answered.
    setImmediate(arm);
  };
}

test("nothing is changed without a deployed gateway, or without its admin token", SLOW, async () => {
  expect(await rotate("admin")).toMatchObject({ code: 1, stderr: expect.stringContaining("foxgate deploy") });
  const deployed = { FOXGATE_MASTER_KEY: gateway.file.values.masterKey, FOXGATE_ADMIN_TOKEN: gateway.adminToken };
  cloudflare.workers.set("foxgate-gateway", { secrets: deployed });
  expect(await rotate("master", foxgate, "wrong")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("takes no admin token"),
  });
  expect(cloudflare.requests.filter((line) => !line.startsWith("GET"))).toEqual([]);
});

test("the master key is rotated although each call to Cloudflare fails, hangs or loses its answer", SLOW, async () => {
  const old = secrets().FOXGATE_MASTER_KEY;
  const expectDataKept = async () => expect(bodyOf(await account.get("/v1/profiles/shop")).proxies).toHaveLength(1);
  async function expectFailure() {
    const { code, stderr } = await rotate("master");
    expect([code, stderr]).toEqual([1, expect.stringContaining("Run the command again")]);
    expect(stderr).not.toContain(record().nextMasterKey);
    await expectDataKept();
  }
  failChange(1, "before");
  await expectFailure();
  const key = record().nextMasterKey;
  failChange(1, "after");
  await expectFailure();
  failChange(2, "before");
  await expectFailure();
  expect(secrets()).toMatchObject({ FOXGATE_MASTER_KEY: old, FOXGATE_NEXT_MASTER_KEY: key });
  failChange(1, "after");
  await expectFailure();
  expect(readdirSync(root).filter((name) => name.startsWith("foxgate-deploy"))).toEqual([]);

  failChange(1, "stall");
  cloudflare.requests.length = 0;
  const hanging = rotate("master", spawnCli);
  await hanging.waitFor(() => cloudflare.requests.some((line) => CHANGE.test(line)));
  await hanging.killTree();

  failChange(0, "stall");
  const { code, stdout, stderr } = await rotate("master");
  expect(code, stderr).toBe(0);
  expect(stdout).toContain("sealed again under it: 1.");
  expect(secrets()).toEqual({ FOXGATE_MASTER_KEY: key, FOXGATE_ADMIN_TOKEN: gateway.adminToken });
  expect(record()).toEqual({ version: 1, settings: {}, masterKey: key });
  expect(statSync(recordPath).mode & 0o777).toBe(0o600);
  expect(cloudflare.unknown).toEqual([]);
  await expectDataKept();
});

test("a new admin token is saved before it is sent, so a lost answer locks nobody out", SLOW, async () => {
  const statusWith = async (token: string) => (await gateway.client(token).get("/v1/admin/nodes")).status;
  failChange(1, "after");
  expect((await rotate("admin")).code).toBe(1);
  const token = record().nextAdminToken;
  expect([await statusWith(gateway.adminToken), await statusWith(token)]).toEqual([401, 200]);
  expect((await rotate("admin")).code).toBe(0);
  expect([record().adminToken, record().nextAdminToken, secrets().FOXGATE_ADMIN_TOKEN]).toEqual([
    token,
    undefined,
    token,
  ]);
});
