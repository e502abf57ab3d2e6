import { Server as ProxyServer } from "proxy-chain";
import { expect, onTestFinished, test } from "vitest";
import { bodyOf, until } from "../support/index.ts";
import { useSharedStack } from "../support/shared-stack.ts";
import { MARKUP, useDashboard } from "./fixture.ts";

const world = useDashboard(await useSharedStack());

test("a search is kept in the address, and leads to a batch that can be followed and stopped", async () => {
  const { account, page, open, field, button, row, sees, confirm } = await world.signedIn();
  await world.stack.admin.post("/v1/admin/nodes", { name: "absent", pool: "idle" });
  const waiting = ["a_b", "axb"].map((path) => ({ url: `${world.site.url}/${path}`, pool: "idle" }));
  const batch = bodyOf(
    await account.post("/v1/batches", { tasks: [...waiting, { url: world.site.url, mode: "http" }] }),
  );
  await account.wait(batch.taskIds[2]);
  const rowsBecome = (count) => until(async () => (await row("").count()) === count);

  await open("/tasks");
  await field("Search").fill("A_B");
  await until(() => page.url().endsWith("#/tasks?q=A_B"));
  await page.reload();
  await rowsBecome(1);
  expect(await field("Search").inputValue()).toBe("A_B");
  await field("Search").fill(MARKUP);
  await sees("No task matches");
  await field("Search").fill(batch.id);
  await rowsBecome(3);

  await row("/axb").getByRole("button").click();
  await sees("1 of 3 ended");
  await button("Stop batch").click();
  await confirm("Stop the batch");
  await sees("3 of 3 ended");
  expect(await page.locator(".figures > div").allTextContents()).toEqual([
    "Queued0",
    "Running0",
    "Succeeded1",
    "Failed0",
    "Cancelled2",
    "Credits1",
  ]);
  await page.getByRole("radio", { name: "Cancelled" }).check();
  await rowsBecome(2);
  await row("/a_b").getByRole("link").click();
  await page
    .getByRole("region", { name: "Details" })
    .getByRole("link", { name: /^batch_/ })
    .click();
  await page.getByRole("main").getByRole("link", { name: "Batches" }).click();
  await row("3 of 3 ended").waitFor();
});

test("a failed task shows its page and its request without secrets, and runs again with them", async () => {
  const { account, page, open, button, sees, confirm, takeErrors } = await world.signedIn();
  const failed = await account.run({
    url: `${world.site.url}/broken`,
    headers: { "x-token": "hush-hush" },
    actions: [{ type: "title" }, { type: "click", selector: "#absent", timeoutMs: 100 }],
  });
  await open(`/tasks/${failed.id}`);
  const diagnostics = page.getByRole("region", { name: "Diagnostics" });
  expect(await diagnostics.locator("dd").allInnerTexts()).toEqual([`${world.site.url}/broken`, "200", MARKUP]);
  await until(() => diagnostics.getByRole("img").evaluate((image) => image.naturalWidth > 0));
  const tab = async (name) => {
    await diagnostics.getByRole("radio", { name }).check();
    return diagnostics.getByRole("list").innerText();
  };
  expect(await tab(/^Console/)).toContain(MARKUP);
  expect(await tab(/^Failed requests/)).toMatch(/404\s+\S+\/missing\.js/);
  expect(await tab("Actions")).toMatch(/Done\s+title.+Failed\s+click actions\[1\]/s);
  expect(await page.getByRole("region", { name: "Request" }).innerText()).toContain('"x-token": "[hidden]"');
  expect(await page.content()).not.toContain("hush-hush");

  await button("Run again").click();
  await until(() => !page.url().includes(failed.id));
  await diagnostics.waitFor();
  const sent = world.site.requests.filter(
    ({ path, headers }) => path === "/broken" && headers["x-token"] === "hush-hush",
  );
  expect(sent).toHaveLength(2);

  await button("Erase data").click();
  await confirm("Erase");
  await sees("so the task cannot be run again");
  expect([await diagnostics.count(), await button("Run again").isDisabled()]).toEqual([0, true]);
  expect(takeErrors()).toEqual([expect.stringContaining("410")]);
});

test("the playground names bad input, runs actions and extract through a proxy, and shows logs and warnings", async () => {
  const proxied: string[] = [];
  const proxy = new ProxyServer({
    host: "127.0.0.1",
    port: 0,
    prepareRequestFunction({ password }) {
      proxied.push(password);
      return { requestAuthentication: password !== "hush-hush" };
    },
  });
  await proxy.listen();
  onTestFinished(() => proxy.close(true));
  const { page, context, open, button, sees, takeErrors } = await world.signedIn();
  const box = (name) => page.getByRole("textbox", { name, exact: true });
  const check = (name) => page.getByRole("checkbox", { name, exact: true });
  const tab = (name) => page.getByRole("radio", { name, exact: true }).check();
  const refusal = (text) => page.getByRole("alert").getByText(text).waitFor();
  await open("/playground");
  await box("URL").fill(`${world.site.url}/broken`);
  await box("Extract").fill("{ heading: h1 }");
  await button("Run").click();
  await refusal("Extract is not valid JSON");
  await box("Extract").fill('{ "heading": "h1" }');
  await box("Actions").fill('[{ "type": "clik" }]');
  await button("Run").click();
  await refusal("actions[0].type");
  expect(takeErrors()).toEqual([expect.stringContaining("400")]);

  await box("Actions").fill(`[{ "type": "evaluate", "script": "document.querySelector('h1').append('!')" }]`);
  await box("Proxy").fill(`127.0.0.1:${proxy.port}:user:hush-hush`);
  await check("Screenshot").uncheck();
  for (const output of ["Meta", "Console", "Network"]) await check(output).check();
  await button("Run").click();
  await tab("Extract");
  await sees('"heading": "Your session expired!"');
  await tab("Meta");
  await page.locator(".facts").getByText(MARKUP).waitFor();
  await tab("Console");
  await page.getByRole("list", { name: "Console messages" }).getByText(MARKUP).waitFor();
  await tab("Network");
  await page.getByText("As JSON").click();
  await sees('"statusCode": 404');
  expect(proxied).toContain("hush-hush");
  const kept = [
    page.url(),
    await context.storageState({ indexedDB: true }),
    await page.evaluate(() => ({ ...sessionStorage })),
  ];
  expect(JSON.stringify(kept)).not.toContain("hush-hush");

  await box("URL").fill(`${world.site.url}/blank`);
  await tab("HTTP");
  await button("Run").click();
  await sees("Empty content.");
});

test("a profile's editor sets the device, and keeps it when something else is changed", async () => {
  const { account, open, field, button, confirm, sees } = await world.signedIn();
  const { id } = bodyOf(await account.post("/v1/profiles", { name: "Phone" }));
  const stored = async () => bodyOf(await account.get(`/v1/profiles/${id}`));
  await open(`/profiles/${id}`);
  await button("Edit").click();
  await field("Scale factor").fill("2.625");
  await field("Device").selectOption("mobile");
  await field("Color scheme").selectOption("dark");
  await confirm("Save");
  await sees("2.625");
  await button("Edit").click();
  await field("Viewport").fill("412 × 915");
  await confirm("Save");
  expect(await stored()).toMatchObject({
    viewport: { width: 412, height: 915, deviceScaleFactor: 2.625, mobile: true },
    colorScheme: "dark",
  });
});
