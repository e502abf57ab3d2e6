import { expect, onTestFinished, test } from "vitest";
import { linkChromiumInto } from "../support/cli.ts";
import { bodyOf, makeTempDir, removeDir, spawnCli, until } from "../support/index.ts";
import { MARKUP, useDashboard } from "./fixture.ts";

const world = useDashboard();

async function operator(path) {
  const visitor = await world.visit();
  await visitor.signIn(world.stack.adminToken);
  await visitor.open(path);
  return visitor;
}

test("the link that `foxgate up` prints signs in as both, once", async () => {
  const folder = makeTempDir();
  const run = spawnCli(["up", "--nodes", "0"], { FOXGATE_PORT: "0", FOXGATE_DATA_DIR: folder });
  onTestFinished(() => run.stop().then(() => removeDir(folder)));
  await run.waitFor(() => run.output.stdout.includes("Ctrl-C"));
  const link = /Dashboard +(\S+)/.exec(run.output.stdout)[1];
  const first = await world.visit(link);
  await first.sees("10,000");
  expect(first.page.url()).not.toContain("link_");
  await first.open("/operator/nodes");
  await first.sees("No nodes yet");
  await first.button("Sign out as operator").click();
  await first.sees("Credits spent");

  const second = await world.visit(link);
  await second.sees("This link was used already");
  expect(second.takeErrors()).toEqual([expect.stringContaining("401")]);
});

test("a node joins with the command it is given, and is drained and revoked", async () => {
  const visitor = await operator("/operator/nodes");
  const { field, button, row, confirm, sees } = visitor;
  await button("Add node").click();
  await field("Name").fill("edge-1");
  await field("Pool").fill("edge");
  const command = await visitor.takeSecret("Add");
  const account = await world.stack.createAccount();
  const task = bodyOf(await account.post("/v1/tasks", { html: "<p>Inline", pool: "edge" }));
  await sees("Tasks are waiting in the pool edge");

  const folder = makeTempDir();
  const variables = Object.fromEntries([...command.matchAll(/(\w+)='(.+)'/g)].map((match) => match.slice(1)));
  linkChromiumInto(folder);
  const node = spawnCli(command.split("foxgate ").slice(1), { ...variables, FOXGATE_DATA_DIR: folder });
  onTestFinished(() => node.stop().then(() => removeDir(folder)));
  await row("edge-1").getByText("Online").waitFor();
  expect((await account.wait(task.id)).status).toBe("succeeded");
  await button("Drain edge-1").click();
  await confirm("Drain");
  expect(await node.exited).toBe(0);
  await button("Revoke edge-1").click();
  await confirm("Revoke");
  await row("edge-1").getByText("Revoked").waitFor();
});

test("settings are saved, and an account is created, credited, given a plan and suspended", async () => {
  const visitor = await operator("/operator/settings");
  const { open, field, button, row, confirm, sees, dialog, takeErrors } = visitor;
  await field("HTTP task").fill("2");
  await button("Save prices").click();
  await sees("Prices saved");
  await field("Denied domains").fill("denied.example\nhttps://wrong.example/");
  await button("Save site rules").click();
  await sees("must be a domain");
  expect(takeErrors()).toEqual([expect.stringContaining("400")]);
  await field("Denied domains").fill("denied.example\n\nother.example\n");
  await button("Save site rules").click();
  await sees("Site rules saved");
  await button("Add plan").click();
  await dialog.getByLabel("Plan", { exact: true }).fill("Pro");
  await field("Tasks at once").fill("50");
  await confirm("Save");
  const { prices, plans, deniedDomains } = bodyOf(await world.stack.admin.get("/v1/admin/settings"));
  expect({ prices, plans, deniedDomains }).toEqual({
    prices: { http: 2, browser: 5, session: 5 },
    plans: { Pro: { concurrency: 50 } },
    deniedDomains: ["denied.example", "other.example"],
  });

  await open("/operator/accounts");
  await button("Create account").click();
  await field("Name").fill(MARKUP);
  const customer = world.stack.client(await visitor.takeSecret("Create"));
  await row(MARKUP).getByRole("link").click();
  await button("Add credits").click();
  await field("Amount").fill("250");
  await confirm("Add credits");
  await button("Edit").click();
  await field("Plan").selectOption("Pro");
  await confirm("Save");
  await button("Change limits").click();
  await field("Sessions").fill("7");
  await confirm("Save");
  expect(bodyOf(await customer.get("/v1/account"))).toMatchObject({
    name: MARKUP,
    balance: 1250,
    limits: { concurrency: 50, maxSessions: 7 },
  });
  await button("Suspend").click();
  await confirm("Suspend");
  expect((await customer.get("/v1/account")).body.error.code).toBe("account_suspended");
  await button("Reactivate").click();
  await until(async () => (await customer.get("/v1/account")).status === 200);

  await open("/operator/audit");
  await button("Run audit").click();
  await sees("Everything adds up");
});

test("an account is found, debited, inspected and deleted, under a warning that the database runs short", async () => {
  const { admin } = world.stack;
  const account = await world.stack.createAccount({ name: "Leaving", email: "ada@leaving.example", credits: 101 });
  const task = await account.run({ url: world.site.url, mode: "http" });
  const { balance } = bodyOf(await account.get("/v1/account"));
  const { databaseCapacityBytes } = bodyOf(await admin.get("/v1/admin/settings"));
  bodyOf(await admin.patch("/v1/admin/settings", { databaseCapacityBytes: 1000 }));
  onTestFinished(async () => void (await admin.patch("/v1/admin/settings", { databaseCapacityBytes })));
  const { page, field, button, row, confirm, sees, dialog } = await operator("/operator/accounts");
  await page
    .locator(".banner")
    .getByText(/database/)
    .waitFor();
  await field("Search").fill("nobody@");
  await sees("No account matches");
  await field("Search").fill("ADA@leaving");
  await row("Leaving").getByRole("link").click();
  await row(task.id).waitFor();
  await button("Take credits").click();
  await field("Amount").fill(String(balance + 30));
  await confirm("Take credits");
  await page.getByRole("radio", { name: "Ledger" }).check();
  await row("Credits taken back").getByText("30 more is owed").waitFor();
  await button("Delete account").click();
  await field("Type its name or id to confirm").fill("Another");
  await button("Delete for good").click();
  await dialog.getByText("not this account's name").waitFor();
  expect((await account.get("/v1/account")).body.owed).toBe(30);
  await field("Type its name or id to confirm").fill("Leaving");
  await confirm("Delete for good");
  expect((await account.get("/v1/account")).status).toBe(401);
});

test("revoking a key takes what it minted along, unless the key that is signed in is among them", async () => {
  const account = await world.stack.createAccount();
  const mint = async (by, name) => bodyOf(await world.stack.client(by.key).post("/v1/keys", { name }));
  const [old, leaked] = [await mint(account, "Old"), await mint(account, "Leaked")];
  const [own, grandchild] = [await mint(old, "Own"), await mint(await mint(leaked, "Child"), "Grandchild")];
  const { signIn, open, button, row, confirm } = await world.visit();
  await signIn(own.key);
  await open("/keys");
  await row("Grandchild").getByText("Child", { exact: true }).waitFor();
  for (const name of ["Leaked", "Old"]) {
    await button(`Revoke ${name}`).click();
    await confirm("Revoke");
  }
  const statusWith = async ({ key }) => (await world.stack.client(key).get("/v1/account")).status;
  expect(await Promise.all([grandchild, old, own].map(statusWith))).toEqual([401, 401, 200]);
});

test("a domain's price is not replaced by adding the domain in another spelling", async () => {
  const domainPrices = { "shop.example": { browser: 8 } };
  bodyOf(await world.stack.admin.patch("/v1/admin/settings", { domainPrices }));
  const { button, dialog, sees } = await operator("/operator/settings");
  await button("Add price").click();
  await dialog.getByLabel("Domain").fill("*.Shop.example");
  await dialog.getByLabel("HTTP task").fill("3");
  await dialog.getByRole("button", { name: "Save" }).click();
  await sees(/There is a price for shop.example already|The price was saved/);
  expect(bodyOf(await world.stack.admin.get("/v1/admin/settings")).domainPrices).toEqual(domainPrices);
});

test("telemetry and crash groups show what was reported", async () => {
  const anyone = world.stack.client();
  const event = { name: "task", outcome: "proxy_failed", engine: "chromium", durationMs: 400, version: "0.1.0" };
  bodyOf(await anyone.post("/telemetry/events", { events: [event, event, event] }));
  const { signature } = bodyOf(
    await anyone.post("/crashes/report", { kind: "crash", message: "Target closed", version: "0.1.0" }),
  );
  const { page, open, row, dialog } = await operator("/operator/telemetry");
  expect(await page.getByRole("region", { name: "Failures" }).innerText()).toMatch(/Proxy failed\s+3/);
  await open("/operator/crashes");
  await row(signature).getByRole("button").click();
  await dialog.getByText(signature).waitFor();
});

test.each([
  ["wide and light", { colorScheme: "light" }],
  ["on a phone and dark", { colorScheme: "dark", viewport: { width: 360, height: 740 } }],
])(
  "no page has a serious axe finding or scrolls sideways, %s",
  async (_look, options) => {
    const { account, page, open, flaws, button, dialog } = await world.signedIn({ name: MARKUP }, options);
    const webhook = bodyOf(await account.post("/v1/webhooks", { url: `${world.site.url}/hook` }));
    const profile = bodyOf(
      await account.post("/v1/profiles", { name: MARKUP, tags: ["shop"], proxies: [world.site.host] }),
    );
    const session = bodyOf(await account.post("/v1/sessions", {}));
    await account.delete(`/v1/sessions/${session.id}`);
    const done = await account.run({ url: `${world.site.url}/${"long".repeat(50)}`, outputs: ["screenshot", "html"] });
    const actions = [{ type: "title" }, { type: "click", selector: "#absent", timeoutMs: 100 }];
    const batch = bodyOf(await account.post("/v1/batches", { tasks: [{ url: `${world.site.url}/broken`, actions }] }));
    const failed = await account.wait(batch.taskIds[0]);

    const menu = await page.locator("nav a[href^='#']").evaluateAll((links) => links.map((link) => link.hash.slice(1)));
    expect(menu).toHaveLength(15);
    const details = [
      `/tasks/${done.id}`,
      `/tasks/${failed.id}`,
      `/batches/${batch.id}`,
      `/sessions/${session.id}`,
      `/webhooks/${webhook.id}`,
      `/operator/accounts/${account.id}`,
    ];
    const found = [];
    const check = async (name) => found.push(...(await flaws()).map((flaw) => `${name}: ${flaw}`));
    for (const path of [...details, ...menu, `/profiles/${profile.id}`]) {
      await open(path);
      await check(path);
    }
    await button("Edit").click();
    await dialog.waitFor();
    await check("a dialog");
    await open(`/tasks/${failed.id}`);
    await page.getByRole("radio", { name: /^Failed requests/ }).check();
    await check("failed requests");
    await page.context().clearCookies();
    await page.reload();
    await button("Sign in").waitFor();
    await check("sign-in");
    expect(found).toEqual([]);
  },
  300_000,
);
