import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startBrowser } from "../dashboard/browser.ts";
import { startWillingNode } from "../fuzz/scripted-node.ts";
import { bodyOf } from "../support/index.ts";
import { startWorker, type TestWorker } from "../support/worker.ts";
import { loadContract } from "./contract.ts";

let gateway: TestWorker;
let node: Awaited<ReturnType<typeof startWillingNode>>;
let browser: Awaited<ReturnType<typeof startBrowser>>;

beforeAll(async () => {
  [gateway, browser] = await Promise.all([startWorker("gateway"), startBrowser()]);
  node = await startWillingNode(gateway);
});
afterAll(async () => {
  await node?.stop();
  await Promise.all([gateway?.stop(), browser?.stop()]);
});

test("every route has a page, with nothing loaded from elsewhere and nothing that the CSP refuses", async () => {
  const { page, takeErrors } = await browser.visit(`${gateway.url}/docs`);
  const origins = new Set<string>();
  page.on("request", (request) => origins.add(new URL(request.url()).origin));
  expect((await page.reload())?.headers()["content-security-policy"]).toContain("script-src 'self'");
  await page.getByRole("heading", { name: /^Foxgate API/ }).waitFor();
  const headings = await page.evaluate(async () => {
    const seen = [];
    for (const link of document.querySelectorAll<HTMLElement>(".routes a")) {
      link.click();
      await new Promise((resolve) => addEventListener("hashchange", resolve, { once: true }));
      seen.push(document.querySelector("h1")?.textContent);
    }
    return seen;
  });
  const { operations } = await loadContract(gateway.url);
  expect(headings.sort()).toEqual(operations.map(({ method, path }) => `${method} ${path}`).sort());
  expect([[...origins], takeErrors()]).toEqual([[gateway.url], []]);
});

test("search finds a route by one of its fields, and schemas open to any depth", async () => {
  const { page, field, sees } = await browser.visit(`${gateway.url}/docs`);
  await field("Search").fill("no such words");
  await sees("No route matches");
  await field("Search").fill("stopOnError");
  await expect.poll(() => page.locator(".routes a").allTextContents()).toEqual(["POST /v1/sessions/{id}/actions"]);
  await page.keyboard.press("Enter");
  await page.getByText(/^\d\d forms$/).click();
  await page.getByText("type: extract").click();
  for (const _ of [1, 2])
    await page.locator("details[open] details:not([open]) > summary", { hasText: "Fields" }).click();
  await expect.poll(() => page.locator(".field code", { hasText: /^attribute$/ }).count()).toBe(3);
});

test("a chosen route is in sight in the list, and takes the keyboard", async () => {
  const { page } = await browser.visit(`${gateway.url}/docs`);
  await page.locator(".topics a", { hasText: "Operator" }).click();
  const { y, height } = await page.locator("[aria-current]").boundingBox();
  expect(Math.floor(y + height)).toBeLessThanOrEqual(800);
  await page.locator(".routes a").first().press("Enter");
  await page.getByRole("heading", { name: "POST /v1/tasks" }).waitFor();
  await page.keyboard.press("Tab");
  expect(await page.locator("main :focus").count()).toBe(1);
});

test("a request can be tried, its curl command does the same, and the key is kept nowhere", async () => {
  const account = await gateway.createAccount();
  const { page, context, field, button } = await browser.visit(`${gateway.url}/docs#createTask`);
  const metadata = `<img src=x> it's $HOME`;
  await field("API key").fill(` ${account.key} `);
  await field("Body").fill(JSON.stringify({ url: "https://site.example/", metadata }));
  await button("Send").click();
  expect(JSON.parse(await field("Answer").inputValue())).toMatchObject({ status: "succeeded", metadata });

  const command = await page.locator(".curl").innerText();
  const env = { PATH: process.env.PATH, FOXGATE_API_KEY: account.key };
  const { stdout } = await promisify(execFile)("sh", ["-c", `curl() { printf '%s\\n' "$@"; }; ${command}`], { env });
  const sent = stdout.trim().split("\n");
  expect(sent).toEqual(
    expect.arrayContaining([`${gateway.url}/v1/tasks?waitMs=30000`, `Authorization: Bearer ${account.key}`]),
  );
  expect(JSON.parse(sent.at(-1) as string).metadata).toBe(metadata);

  await page.getByRole("link", { name: "GET /v1/account", exact: true }).click();
  await page.getByRole("heading", { name: "GET /v1/account" }).waitFor();
  await button("Send").click();
  expect(JSON.parse(await field("Answer").inputValue())).toEqual(bodyOf(await account.get("/v1/account")));
  expect(command + page.url()).not.toContain(account.key);
  expect(await context.storageState({ indexedDB: true })).toEqual({ cookies: [], origins: [] });
  expect(await page.evaluate(() => sessionStorage.length)).toBe(0);
  await page.reload();
  await button("Send").click();
  expect(JSON.parse(await field("Answer").inputValue()).error.code).toBe("unauthorized");
});

test.each([
  [1280, "light"],
  [375, "dark"],
] as const)("at %i pixels, in %s, it is accessible and does not scroll sideways", async (width, colorScheme) => {
  const visitor = await browser.visit(`${gateway.url}/docs`, { viewport: { width, height: 800 }, colorScheme });
  await visitor.sees("accepted all or none");
  expect(await visitor.flaws()).toEqual([]);
  await visitor.field("Search").fill("redeliver");
  await visitor.page.getByRole("link", { name: /redeliver/ }).click();
  await visitor.sees("With curl");
  expect(await visitor.flaws()).toEqual([]);
});
