import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { gatewayUrl } from "../../cli/client/define.ts";
import { type Site, type Stack, startSite, startStack, type TestAccount, until } from "../support/index.ts";
import { useCommand } from "./command.ts";

const HOSTILE = "\x1b]0;owned\x07\x9b2J\r";
const CONTROLS = /(?![\t\n])\p{Cc}/u;

const cli = useCommand();
let stack: Stack;
let site: Site;
let account: TestAccount;
let env: Record<string, string>;

const foxgate = (...args: string[]) => cli.run(args, env);
const json = (...args: string[]) => cli.json(args, env);
const fileOf = (name: string) => readFileSync(join(cli.folder, name), "latin1");

beforeAll(async () => {
  site = await startSite({
    "/": '<h1>Foxes</h1><a href="/more">More</a>',
    "/hostile": { headers: { "content-type": "text/plain; charset=utf-8" }, body: `before${HOSTILE}after` },
    "/silent": () => {},
  });
  stack = await startStack();
  account = await stack.createAccount();
  env = { FOXGATE_URL: stack.url, FOXGATE_API_KEY: account.key, FOXGATE_ADMIN_TOKEN: stack.adminToken };
});
afterAll(() => Promise.all([stack?.stop(), site?.stop()]));

describe("run", () => {
  it("prints the page alone on standard output, for a URL without a scheme", async () => {
    const { code, stdout, stderr } = await foxgate("run", site.host);
    expect([code, stdout]).toEqual([0, `# Foxes\n\n[More](${site.url}/more)\n`]);
    expect(stderr).toMatch(/^HTTP 200 .*5 credits/);
  });

  it("saves artifacts, as batch does", async () => {
    const { result } = await json("run", site.url, "-o", "pdf", "--screenshot", "shots/a.jpg", "--extract", "title=h1");
    expect(result.extract).toEqual({ title: "Foxes" });
    expect([fileOf("shots/a.jpg").slice(0, 2), fileOf(result.pdf.path).slice(0, 4)]).toEqual(["\xff\xd8", "%PDF"]);
    expect((await cli.run(["batch", "-", "-o", "screenshot"], env, site.host)).code).toBe(0);
    expect(fileOf(JSON.parse(fileOf("results.jsonl")).result.screenshot.path).slice(1, 4)).toBe("PNG");
  });

  it("pays for nothing that it could not save", async () => {
    const before = (await account.get("/v1/account")).body.balance;
    writeFileSync(join(cli.folder, "taken"), "");
    const task = JSON.stringify({ actions: [{ type: "screenshot" }] });
    expect((await foxgate("run", site.url, "--task", task, "--dir", "taken/shots")).code).toBe(1);
    expect((await account.get("/v1/account")).body.balance).toBe(before);
  });

  it("names the paid task when it cannot finish with it", async () => {
    const losesResults = await startSite({
      "/v1/account": "{}",
      "/v1/tasks": JSON.stringify({ id: "task_paid", status: "queued" }),
      "*": { status: 410, body: JSON.stringify({ error: { code: "result_expired", message: "It is gone." } }) },
    });
    onTestFinished(() => losesResults.stop());
    expect((await foxgate("run", site.url, "--url", losesResults.url)).stderr).toMatch(/task_paid.*It is gone/s);
  });

  it("exits with 2 for a failed task, and cancels on Ctrl-C", async () => {
    const failed = await foxgate("run", `${site.url}/silent`, "--timeout-ms", "300");
    expect(failed).toMatchObject({ code: 2, stdout: "", stderr: expect.stringContaining("failed (timeout)") });
    const running = cli.start(["run", `${site.url}/silent?again`], env);
    await until(() => site.requests.some(({ url }) => url.endsWith("again")));
    expect((await running.stop("SIGINT")).code).toBe(130);
    expect((await account.get("/v1/tasks?limit=1")).body.items).toMatchObject([{ status: "cancelled", credits: 0 }]);
  });
});

it("gives one line for what goes wrong", async () => {
  const gone = await startSite();
  await gone.stop();
  writeFileSync(join(cli.folder, "task.json"), '{"query":"caf\xe9"}', "latin1");
  const poor = await stack.createAccount({ credits: 1 });
  for (const [args, changes, code, words] of [
    [["run", site.url], { FOXGATE_API_KEY: " " }, 1, "No API key. Set FOXGATE_API_KEY"],
    [["admin", "audit"], { FOXGATE_ADMIN_TOKEN: "" }, 1, "Set FOXGATE_ADMIN_TOKEN"],
    [["run", site.url], { FOXGATE_URL: gone.url }, 1, `${gone.url} (ECONNREFUSED). Start it with`],
    [["usage"], { FOXGATE_URL: site.url }, 1, "not one of a Foxgate gateway"],
    [["run", site.url], { FOXGATE_API_KEY: poor.key }, 3, "needs 5 credits and the balance is 1"],
    [["run", site.url, "-o", "markup"], {}, 1, "outputs"],
    [["run", site.url, "--task", "@task.json"], {}, 1, "task.json is not UTF-8"],
    [["batch", "nowhere.txt"], {}, 1, "no such file"],
  ]) {
    const ended = await cli.run(args, { ...env, ...changes });
    expect(ended).toEqual({ code, stdout: "", stderr: expect.stringMatching(/^foxgate: .*\n$/) });
    expect(ended.stderr).toContain(words);
  }
  expect(gatewayUrl({})).toBe("http://127.0.0.1:8787");
});

it("lets no page, name or error write to the terminal", async () => {
  const page = ["run", `${site.url}/hostile`, "--mode", "http", "-o", "html"];
  expect((await foxgate(...page)).stdout).toContain("before\\u001b]0;owned");
  const asJson = await foxgate(...page, "--json");
  expect(JSON.parse(asJson.stdout).result.html).toContain(HOSTILE.trim());
  await account.post("/v1/keys", { name: `a${HOSTILE}\nb` });
  const liar = await startSite({
    "*": { status: 400, body: JSON.stringify({ error: { code: "x", message: `a${HOSTILE}b` } }) },
  });
  onTestFinished(() => liar.stop());
  for (const { stdout, stderr } of [asJson, await foxgate("keys", "list"), await foxgate("usage", "--url", liar.url)]) {
    expect(stdout + stderr).toContain("owned");
    expect(stdout + stderr).not.toMatch(CONTROLS);
  }
});

it("manages keys, and shows usage", async () => {
  const { id, key } = await json("keys", "create", "crawler", "--scopes", "run,read", "--credit-limit", "50");
  await json("run", site.url, "--mode", "http", "--api-key", key);
  expect((await foxgate("usage", "--group-by", "key")).stdout).toMatch(
    RegExp(`credits left.*${id} +1 +1 +0 +1\n`, "s"),
  );
  expect((await json("keys", "rotate", id)).key).not.toBe(key);
  await json("keys", "revoke", id);
  expect((await foxgate("keys", "list")).stdout).toMatch(/crawler +\S+ +revoked +run, read +1 +50/);
});

it("manages profiles", async () => {
  await json("profiles", "create", "eu/berlin", "--locale", "de-DE", "--viewport", "800x600", "--tags", "a,b");
  writeFileSync(join(cli.folder, "cookies.txt"), "shop.example\tFALSE\t/\tFALSE\t4102444800\tsid\t42\n");
  expect((await foxgate("profiles", "import-cookies", "eu/berlin", "cookies.txt")).stdout).toBe("Imported 1 cookie.\n");
  writeFileSync(join(cli.folder, "berlin.zip"), "an earlier file", { mode: 0o644 });
  await json("profiles", "export", "eu/berlin", "berlin.zip");
  expect(statSync(join(cli.folder, "berlin.zip")).mode & 0o077).toBe(0);
  await json("profiles", "delete", "eu/berlin");
  await json("profiles", "import", "berlin.zip", "--name", "copy");
  expect((await json("profiles", "state", "copy")).cookies).toMatchObject([{ name: "sid", value: "42" }]);
  expect(await json("profiles", "update", "copy", "--locale", "")).toMatchObject({
    locale: null,
    viewport: { width: 800 },
  });
  expect((await foxgate("profiles", "show", "copy")).stdout).toContain("shop.example (1)");
  expect(await json("profiles", "clear", "copy", "--parts", "cookies,localStorage")).toMatchObject({ cookies: 0 });
  await json("profiles", "update", "copy", "--proxy", `http://${site.host}`);
  expect((await foxgate("profiles", "check-proxy", "copy")).code).toBe(2);
  expect(await json("profiles", "list", "--tag", "b")).toMatchObject([{ name: "copy" }]);
});

describe("admin", () => {
  it("manages accounts and credits", async () => {
    const { id } = await json("admin", "accounts", "create", "Acme", "--credits", "10", "--limit", "concurrency=3");
    const credit = () => foxgate("admin", "credits", id, "5", "--reference", "invoice-1");
    expect((await credit()).stdout).toBe("Added 5 credits. The balance is 15 credits.\n");
    expect((await credit()).stdout).toContain("already credited");
    expect(await json("admin", "accounts", "suspend", id)).toMatchObject({
      status: "suspended",
      limits: { concurrency: 3 },
    });
    expect((await json("admin", "accounts", "update", id, "--reset-limits")).limits.concurrency).toBe(10);
    expect((await foxgate("admin", "accounts", "list")).stdout).toMatch(/Acme +suspended +15/);
  });

  it("prints a join command that works", async () => {
    const { id, joinCommand } = await json("admin", "nodes", "create", "rack", "--pool", "eu");
    const variables = joinCommand
      .replace(/ foxgate node$/, "")
      .split(" ")
      .map((pair) => pair.split("="));
    const node = cli.start(["node"], Object.fromEntries(variables));
    await until(async () => (await stack.admin.get("/v1/admin/nodes")).body.items[0].status === "online");
    expect((await foxgate("admin", "pools")).stdout).toMatch(/^eu +1 /m);
    await json("admin", "nodes", "drain", id);
    expect((await node.ended).code).toBe(0);
    expect((await foxgate("admin", "nodes", "revoke", id)).stdout).toMatch(/rack +eu +revoked/);
  });

  it("changes one setting and keeps its neighbours", async () => {
    await json("admin", "settings", "domainPrices.a.example.http=2", "plans.pro.burst=7", "plans.old.burst=1");
    const changes = [
      "domainPrices.b.example.browser=9",
      "plans.old=null",
      "prices.session=4",
      "deniedDomains=x.example,y.example",
    ];
    const { domainPrices, plans, prices, deniedDomains } = await json("admin", "settings", ...changes);
    expect({ domainPrices, plans, prices, deniedDomains }).toEqual({
      domainPrices: { "a.example": { http: 2 }, "b.example": { browser: 9 } },
      plans: { pro: { burst: 7 } },
      prices: { http: 1, browser: 5, session: 4 },
      deniedDomains: ["x.example", "y.example"],
    });
  });

  it("finds a domain however it is spelt, removes one price, and refuses to remove what is not there", async () => {
    await json("admin", "settings", "domainPrices={}");
    await json("admin", "settings", "domainPrices.c.example.http=2", "domainPrices.c.example.session=3");
    const changes = ["domainPrices.C.Example.browser=9", "domainPrices.c.example.session=null"];
    expect((await json("admin", "settings", ...changes)).domainPrices).toEqual({
      "c.example": { http: 2, browser: 9 },
    });
    expect(await foxgate("admin", "settings", "domainPrices.d.example=null")).toMatchObject({
      code: 1,
      stderr: "foxgate: There is no domainPrices.d.example to remove.\n",
    });
    expect((await json("admin", "settings", "domainPrices.C.example=null")).domainPrices).toEqual({});
  });

  it("exits with 2 when the audit is not ok", async () => {
    expect(await foxgate("admin", "audit")).toMatchObject({ code: 0, stdout: "The audit found no problems.\n" });
    const problems = [{ check: "balance", id: "acct_1", message: "It is off by 5." }];
    const damaged = await startSite({ "/v1/admin/audit": JSON.stringify({ ok: false, problems }) });
    onTestFinished(() => damaged.stop());
    expect(await foxgate("admin", "audit", "--url", damaged.url)).toMatchObject({
      code: 2,
      stdout: expect.stringContaining("off by 5"),
    });
  });

  it("shows telemetry and crashes", async () => {
    const event = { name: "task", outcome: "blocked", durationMs: 40, version: "1.0.0" };
    await stack.client().post("/telemetry/events", { events: [event, event] });
    const { body } = await stack
      .client()
      .post("/crashes/report", { kind: "stall", message: "Timeout", version: "1.0.0" });
    expect((await foxgate("admin", "telemetry", "--group-by", "outcome")).stdout).toMatch(/^blocked +2 +40/m);
    expect((await foxgate("admin", "crashes")).stdout).toMatch(RegExp(`${body.signature} +stall +1`));
    expect(await json("admin", "crashes", body.signature)).toMatchObject({ kind: "stall" });
  });
});
