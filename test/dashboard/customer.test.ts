import { execFile, spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { promisify } from "node:util";
import { Server as ProxyServer } from "proxy-chain";
import { expect, onTestFinished, test } from "vitest";
import { bodyOf, until } from "../support/index.ts";
import { useSharedStack } from "../support/shared-stack.ts";
import { MARKUP, useDashboard } from "./fixture.ts";

const world = useDashboard(await useSharedStack());
const isInstalled = (program) => spawnSync(program, ["--version"]).status === 0;

async function download(page, start) {
  const [file] = await Promise.all([page.waitForEvent("download"), start()]);
  return readFileSync(await file.path());
}

test("signing in by keyboard loads under 150 kB from this origin, stores no key, and ends with the key", async () => {
  const account = await world.stack.createAccount();
  const { page, context, sees, signIn, takeErrors, open } = await world.visit(`${world.stack.url}/#/ledger`);
  await sees("API key or admin token");
  await page.keyboard.type("fg_wrong");
  await page.keyboard.press("Enter");
  await sees("This API key is not known");
  expect(takeErrors()).toEqual([expect.stringContaining("401")]);
  await signIn(account.key);
  await sees("+10,000");
  await open("/overview");

  const loads = await page.evaluate(() =>
    performance
      .getEntries()
      .flatMap(({ name, transferSize }) => (transferSize === undefined ? [] : { name, transferSize })),
  );
  expect(loads.filter(({ name }) => !name.startsWith(world.stack.url))).toEqual([]);
  const bytes = loads.reduce((sum, load) => sum + load.transferSize, 0);
  expect(bytes).toBeGreaterThan(20_000);
  expect(bytes).toBeLessThan(150_000);
  expect(await page.evaluate(() => [document.cookie, localStorage.length, sessionStorage.length])).toEqual(["", 0, 0]);
  expect(JSON.stringify(await context.storageState({ indexedDB: true }))).not.toContain(account.key);

  await page.reload();
  await sees("Credits spent");
  await account.delete(`/v1/keys/${bodyOf(await account.get("/v1/keys")).items[0].id}`);
  await page.getByRole("link", { name: "Ledger" }).click();
  await sees("Your sign-in has ended");
  expect(takeErrors().filter((error) => !error.includes("401"))).toEqual([]);
});

test("the overview's figures equal the ledger's, with live work apart", async () => {
  const { account, page, open } = await world.signedIn({ credits: 1000 });
  await Promise.all([
    account.run({ url: world.site.url }),
    account.run({ html: "<p>Inline" }),
    account.run({ url: `${world.site.url}/never`, timeoutMs: 300 }),
  ]);
  // A pool without a node keeps its tasks waiting.
  await world.stack.admin.post("/v1/admin/nodes", { name: "absent", pool: "idle" });
  const waiting = () => account.post("/v1/tasks", { url: world.site.url, pool: "idle" }).then(bodyOf);
  const [cancelled, ...live] = [await waiting(), await waiting(), await waiting()];
  await account.delete(`/v1/tasks/${cancelled.id}`);

  const ledger = bodyOf(await account.get("/v1/ledger?limit=1000")).items;
  const charged = (entries) =>
    -entries.filter(({ kind }) => kind !== "credit").reduce((sum, { amount }) => sum + amount, 0);
  const held = charged(ledger.filter(({ taskId }) => live.some(({ id }) => id === taskId)));
  expect([charged(ledger), held]).toEqual([20, 10]);

  for (const period of ["24h", "7d"]) {
    await open(`/overview?period=${period}`);
    const figure = (label) =>
      page
        .locator(".figures > div", { has: page.getByText(label, { exact: true }) })
        .locator("dd")
        .allInnerTexts();
    expect(await figure("Balance")).toEqual([String(ledger[0].balance), "98 days left at this rate"]);
    expect(await figure("Credits spent")).toEqual([String(charged(ledger) - held), `${held} more held by live work`]);
    expect(await figure("Tasks")).toEqual(["4", "2 succeeded"]);
    expect(await figure("Success rate")).toEqual(["66.6%", "1 failed"]);
    const bars = await page
      .getByRole("table", { name: /^Credits per/ })
      .locator("td")
      .allTextContents();
    expect(bars.reduce((sum, text) => sum + Number(text.replace("Spent ", "")), 0)).toBe(charged(ledger) - held);
  }
  const chart = page.getByRole("region", { name: "Tasks per day" });
  const plot = chart.locator(".u-over");
  await plot.hover({ position: { x: (await plot.boundingBox()).width - 5, y: 20 } });
  await until(async () => /Succeeded \d+\s+Failed \d+/.test(await chart.locator(".legend").innerText()));
  expect(await page.getByRole("region", { name: "Top errors" }).innerText()).toMatch(/Timeout\s+1/);
  await open("/ledger");
  expect(await page.locator("td[data-title=Balance]").allInnerTexts()).toEqual(
    ledger.map(({ balance }) => balance.toLocaleString("en")),
  );
});

test("the playground shows a page's outputs as text, and its copied calls run", async () => {
  const { account, page, open, field, button, sees, confirm } = await world.signedIn(
    {},
    { permissions: ["clipboard-read", "clipboard-write"] },
  );
  const url = `${world.site.url}/it's?a=$HOME&b="c"`;
  await open("/playground");
  await field("URL").fill(url);
  await field("HTML").check();
  await field("Screenshot of the full page").check();
  await button("Run").click();
  await until(() => page.getByAltText("Screenshot of the page").evaluate((image) => image.naturalWidth > 0));
  await sees(MARKUP);
  await page.getByRole("radio", { name: "Markdown" }).check();
  await sees("# A heading");
  await page.getByRole("radio", { name: "HTML" }).check();
  await sees("<h1>A heading</h1>");

  const env = { PATH: process.env.PATH, FOXGATE_API_KEY: account.key };
  const runners = [
    ["curl", "curl", "sh"],
    ["Python", "python3", "python3"],
  ].filter(([, program]) => isInstalled(program));
  for (const [language, , interpreter] of runners) {
    await page.getByRole("radio", { name: language }).check();
    await button("Copy the call").click();
    await button("Copied").waitFor();
    const code = await page.evaluate(() => navigator.clipboard.readText());
    expect((await promisify(execFile)(interpreter, ["-c", code], { env })).stdout).toContain("# A heading");
  }
  const urls = bodyOf(await account.get("/v1/tasks")).items.map((task) => task.url);
  expect(urls).toEqual(Array(runners.length + 1).fill(urls.at(-1)));
  await page.getByRole("radio", { name: "TypeScript" }).check();
  await sees(`url: ${JSON.stringify(url)},`);

  await page.getByRole("link", { name: "Details" }).click();
  await sees("Accepted");
  await sees(MARKUP);
  await button("Erase result").click();
  await confirm("Erase");
  await sees("The result is no longer kept");
});

test("history keeps its filters in the URL, pages, exports what it shows, and stops a task", async () => {
  const { account, page, open, field, button, row, sees, confirm } = await world.signedIn();
  await world.stack.admin.post("/v1/admin/nodes", { name: "absent", pool: "idle" });
  const tasks = Array.from({ length: 26 }, (_, at) => ({ url: `${world.site.url}/waiting/${at}`, pool: "idle" }));
  bodyOf(await account.post("/v1/batches", { tasks }));
  const failed = await account.run({ url: `${world.site.url}/never`, timeoutMs: 300 });
  const rowsBecome = (count) => until(async () => (await row("").count()) === count);

  await open("/tasks");
  await rowsBecome(25);
  await button("Next").click();
  await rowsBecome(2);
  await field("Status").selectOption("failed");
  await field("Host").fill(`${world.site.url}/pasted`);
  await page.keyboard.press("Enter");
  await until(() => page.url().endsWith("#/tasks?status=failed&host=127.0.0.1"));
  await page.reload();
  await rowsBecome(1);
  expect([await field("Status").inputValue(), await field("Host").inputValue()]).toEqual(["failed", "127.0.0.1"]);
  const csv = String(await download(page, () => button("Export CSV").click()));
  expect(csv.match(/task_\w+/g)).toEqual([failed.id]);
  await row("/never").getByText("Browser").click();
  await sees("0 credits, refunded");

  await page.goBack();
  await button("Clear").click();
  await row("/waiting/25").getByRole("link").click();
  await button("Stop task").click();
  await confirm("Stop the task");
  await sees("Its credits were returned");
  expect(bodyOf(await account.get("/v1/account")).active.queued).toBe(25);
});

test("a key is shown once, asks before it is revoked, and limits what its holder is offered", async () => {
  const visitor = await world.signedIn();
  const { page, open, field, button, row, dialog, confirm } = visitor;
  const works = async (key) => (await world.stack.client(key).get("/v1/account")).status === 200;
  await open("/keys");
  await button("Create key").click();
  await field("Name").fill(MARKUP);
  await page.getByRole("checkbox", { name: /^run/ }).uncheck();
  const key = await visitor.takeSecret("Create");
  await row(MARKUP).waitFor();
  expect(await page.content()).not.toContain(key);

  const reader = await world.visit();
  await reader.signIn(key);
  await reader.open("/keys");
  expect(await reader.button("Create key").isDisabled()).toBe(true);
  expect(await reader.page.getByRole("link", { name: /^(Playground|Nodes|Ledger)$/ }).allInnerTexts()).toEqual([
    "Ledger",
  ]);
  await reader.open("/playground");
  await reader.sees("It needs a key with the scope run");
  await reader.button("Sign out as customer").click();
  await reader.sees("API key or admin token");
  expect(await reader.context.cookies()).toEqual([]);

  await button(`Revoke ${MARKUP}`).click();
  await dialog.locator("button:focus", { hasText: "Cancel" }).waitFor();
  await page.keyboard.press("Escape");
  await dialog.waitFor({ state: "detached" });
  expect(await works(key)).toBe(true);
  await page.keyboard.press("Enter");
  await confirm("Revoke");
  expect(await works(key)).toBe(false);

  await button("Rotate First key").click();
  const rotated = await visitor.takeSecret("Rotate");
  expect([await works(rotated), await works(visitor.account.key)]).toEqual([true, false]);
  await page.reload();
  await row(rotated.slice(0, 9)).getByText("signed in").waitFor();
});

test("a webhook's deliveries are listed and can be sent again", async () => {
  const visitor = await world.signedIn();
  const { account, open, field, button, row, confirm, sees } = visitor;
  const received = () => world.site.requests.filter(({ path }) => path === "/hook").length;
  await open("/webhooks");
  await button("Add endpoint").click();
  await field("URL").fill(`${world.site.url}/hook`);
  expect(await visitor.takeSecret("Add")).toMatch(/^whsec_/);
  await account.run({ html: "<p>Inline" });
  await until(() => received() === 1);
  await row("/hook").getByRole("link").click();
  await row("task.succeeded").getByText("Delivered").waitFor();
  await button("Redeliver").click();
  await until(() => received() === 2);
  await button(`Rotate secret of ${world.site.url}/hook`).click();
  expect(await visitor.takeSecret("Rotate")).toMatch(/^whsec_/);
  await button(`Delete ${world.site.url}/hook`).click();
  await confirm("Delete");
  await sees("No endpoints yet");
});

test("a profile takes dropped cookies, tests its proxy, and is launched, exported and imported", async () => {
  const proxy = new ProxyServer({
    host: "127.0.0.1",
    port: 0,
    prepareRequestFunction: ({ password }) => ({ requestAuthentication: password !== "secret" }),
  });
  await proxy.listen();
  onTestFinished(() => proxy.close(true));
  const { account, page, open, field, button, sees, row, confirm } = await world.signedIn();
  await open("/profiles");
  await button("Create profile").click();
  await field("Name").fill("Shop");
  await field("Viewport").fill("1000x700");
  await field("Proxies").fill(`127.0.0.1:${proxy.port}:user:secret`);
  await confirm("Create");
  await button("Edit").click();
  await field("Name").fill(MARKUP);
  await confirm("Save");
  await page.getByRole("heading", { name: MARKUP }).waitFor();
  await sees("1000 × 700");
  await page.getByRole("button", { name: /^Test / }).click();
  await sees(/^Works/);

  const dataTransfer = await page.evaluateHandle(() => {
    const dragged = new DataTransfer();
    dragged.items.add(
      new File(["127.0.0.1\tFALSE\t/\tFALSE\t4102444800\tsid\tdropped\nnot a cookie\n"], "cookies.txt"),
    );
    return dragged;
  });
  await page.locator("input[type=file]").dispatchEvent("drop", { dataTransfer });
  await sees("Imported 1 cookie and skipped 1");
  await row("127.0.0.1").waitFor();

  await button("Launch").click();
  await field("Start page").fill(`${world.site.url}/launched`);
  await confirm("Open");
  const address = page.frameLocator("iframe").getByLabel("Address");
  await until(async () => (await address.inputValue()).includes("/launched"));
  expect(world.site.requests.find(({ path }) => path === "/launched").headers.cookie).toBe("sid=dropped");
  await button("Close session").click();
  await confirm("Close the session");
  await sees("Closed on request");

  await page.getByRole("link", { name: /^prof_/ }).click();
  await button("Export").click();
  const buffer = await download(page, () => confirm("Export"));
  await button("Clear").click();
  await confirm("Clear");
  await sees("Nothing yet");
  await open("/profiles");
  await button("Import").click();
  await page.locator("input[type=file]").setInputFiles({ name: "profile.zip", mimeType: "application/zip", buffer });
  await field("Name").fill("Copy");
  await confirm("Import");
  await row("127.0.0.1").waitFor();
  expect(bodyOf(await account.get("/v1/profiles/Copy/state")).cookies).toMatchObject([{ value: "dropped" }]);
});

test("profiles are searched, tagged and deleted in bulk, and only those in sight", async () => {
  const { account, open, field, button, row, confirm, sees } = await world.signedIn();
  for (const name of ["Shop one", "Shop two", MARKUP])
    bodyOf(await account.post("/v1/profiles", { name, tags: ["old"] }));
  const stored = async () => bodyOf(await account.get("/v1/profiles")).items.map(({ name, tags }) => [name, ...tags]);
  await open("/profiles");
  await row(MARKUP).waitFor();
  await field("Select all").check();
  await field("Search").fill("shop");
  await sees("2 selected");
  await button("Tag").click();
  await field("Add tags").fill("europe, new");
  await field("Remove tags").fill("old");
  await confirm("Apply");
  expect(await stored()).toEqual([
    [MARKUP, "old"],
    ["Shop two", "europe", "new"],
    ["Shop one", "europe", "new"],
  ]);
  await button("Delete").click();
  await confirm("Delete");
  await sees("No profile matches");
  expect(await stored()).toEqual([[MARKUP, "old"]]);
});

test("a page that cannot load says why and can be tried again, and polling stays far under the rate limit", async () => {
  const { page, context, open, button, sees, takeErrors } = await world.signedIn();
  await context.setOffline(true);
  await open("/ledger");
  await sees("No answer from the gateway");
  await context.setOffline(false);
  expect(takeErrors().filter((error) => !error.includes("ERR_INTERNET_DISCONNECTED"))).toEqual([]);
  await button("Try again").click();
  await sees("+10,000");

  await page.clock.install();
  await open("/overview");
  let requests = 0;
  page.on("request", () => requests++);
  await page.clock.runFor(20_000);
  expect(requests).toBe(0);
  await page.clock.runFor(11_000);
  await until(() => requests === 5);
});

test("stopping a task that ended while the question was open keeps its result, until it is purged", async () => {
  const { account, open, button, dialog, confirm, sees } = await world.signedIn();
  const { id } = bodyOf(await account.post("/v1/tasks", { url: `${world.site.url}/held` }));
  await open(`/tasks/${id}`);
  await button("Stop task").click();
  await dialog.waitFor();
  await until(() => world.held.length > 0);
  world.held.pop()?.end("Late");
  await account.wait(id);
  await confirm("Stop the task");
  expect((await account.get(`/v1/tasks/${id}`)).body.result?.html).toContain("Late");
  await sees("It had already ended");
  await button("Purge").click();
  await confirm("Purge");
  await sees("Purged task");
});

test("the playground goes on following a task after a failed look at it", async () => {
  const { page, open, field, button, sees, takeErrors } = await world.signedIn();
  await page.clock.install();
  await open("/playground");
  await page.route("**/v1/tasks/task_*", (route) => route.abort());
  await field("URL").fill(`${world.site.url}/held`);
  await button("Run").click();
  await sees("This may be out of date");
  await page.unrouteAll();
  expect(takeErrors().filter((error) => !error.includes("ERR_FAILED"))).toEqual([]);
  await until(() => world.held.length > 0);
  world.held.pop()?.end("Late");
  await page.clock.fastForward(16_000);
  await sees("HTTP 200");
});

test("a second window follows a change of account, and drops what was begun for the old one", async () => {
  const { page, context, open, button, dialog, sees } = await world.signedIn();
  const other = await world.stack.createAccount({ name: "Other account" });
  await open("/keys");
  await button("Create key").click();
  await dialog.waitFor();
  const second = await context.newPage();
  await second.goto(bodyOf(await world.stack.admin.post("/v1/admin/sign-in-links", { key: other.key })).url);
  await sees("Other account");
  await dialog.waitFor({ state: "detached" });
  await second.getByRole("button", { name: "Sign out as customer" }).click();
  await page.getByRole("heading", { name: "Sign in" }).waitFor();
});

test("a list whose last page is emptied goes back to the one before", async () => {
  const { account, open, field, button, row, confirm } = await world.signedIn();
  for (let at = 0; at < 26; at++) bodyOf(await account.post("/v1/profiles", { name: `Shop ${at}` }));
  await open("/profiles");
  await button("Next").click();
  await field("Select Shop 0").check();
  await button("Delete").click();
  await confirm("Delete");
  await row("Shop 25").waitFor();
});

test("a key that expires offers no longer life to the keys it makes", async () => {
  const owner = await world.stack.createAccount();
  const expiresAt = new Date(Date.now() + 10 * 86_400_000).toISOString();
  const { signIn, open, button, field } = await world.visit();
  await signIn(bodyOf(await owner.post("/v1/keys", { expiresAt })).key);
  await open("/keys");
  await button("Create key").click();
  await field("Expires").waitFor();
  expect(await field("Expires").locator("option").allInnerTexts()).toEqual(["With your key", "In a day", "In 7 days"]);
});

test("on a phone, a refusal comes into sight, figures stay on one line, and the menu closes", async () => {
  const phone = { viewport: { width: 360, height: 560 } };
  const { page, open, field, button, dialog } = await world.signedIn({ credits: 123_456_789 }, phone);
  await open("/profiles");
  await button("Create profile").click();
  await field("Name").fill("Shop");
  await field("Viewport").fill("large");
  await page.keyboard.press("Enter");
  const [refusal, footer] = [dialog.getByRole("alert"), dialog.locator("footer")];
  await expect
    .poll(async () => {
      const { y, height } = await refusal.boundingBox();
      return (await footer.boundingBox()).y - y - height;
    })
    .toBeGreaterThanOrEqual(0);

  await open("/ledger");
  const amount = page.getByText("+123,456,789");
  expect((await amount.boundingBox()).height).toBeLessThan(20);
  await button("Menu").click();
  await page.getByRole("link", { name: "Ledger" }).click();
  await page.getByRole("navigation", { name: "Main" }).waitFor({ state: "hidden" });
});
