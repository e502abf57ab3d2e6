import { afterAll, describe, expect, test } from "vitest";
import { openSession } from "../sessions/driver.ts";
import { heavyRoutes, heavyTask } from "../support/heavy-pages.ts";
import { bodyOf, startSite, startStack } from "../support/index.ts";

const MIB = 2 ** 20;

describe.runIf(process.platform === "linux")("a node with small limits", async () => {
  const site = await startSite({ ...heavyRoutes });
  const limits = { MEMORY_MB: "200", DISK_MB: "20", TABS: "3", CONSOLE_MB: "1" };
  const env = Object.fromEntries(Object.entries(limits).map(([name, value]) => [`FOXGATE_JOB_${name}`, value]));
  const stack = await startStack({ env: { ...env, FOXGATE_ENGINE: "chromium" } });
  const [account, other] = [await stack.createAccount(), await stack.createAccount()];
  afterAll(() => Promise.all([stack.stop(), site.stop()]));

  test("ends each task that passes one, once, and leaves another account's session on that site alone", async () => {
    const neighbour = await openSession(other, { url: `${site.url}/buffers?n=50` });
    const ended = (resource: string, limit: number) => ({
      attempts: 1,
      error: { code: "resource_limit", details: { resource, limit } },
    });
    // It waits for nothing, so it is ready as soon as it has passed the limit.
    expect(await account.run({ url: `${site.url}/buffers?n=200` })).toMatchObject(ended("memory", 200 * MIB));
    expect(await account.run(heavyTask(site.url, "download", 600))).toMatchObject(ended("disk", 20 * MIB));
    expect(await account.run(heavyTask(site.url, "popups", 3))).toMatchObject(ended("tabs", 3));
    expect(await account.run(heavyTask(site.url, "popups", 2))).toMatchObject({ status: "succeeded" });
    expect(await neighbour.run({ type: "evaluate", script: "kept.length" })).toBe(5);
    await neighbour.close();
  });

  test("cuts console output short, and says so", async () => {
    const { result } = await account.run({ ...heavyTask(site.url, "logs", 5), outputs: ["console"] });
    expect(result.console).toEqual([{ level: "log", text: `0${"x".repeat(1998)}…` }]);
    expect(result.warnings).toContainEqual({ code: "truncated", message: expect.stringContaining("over 1 MiB") });
  });

  test("fails an action at the tab limit, and closes a session that passes a limit between calls or in one", async () => {
    const idle = await openSession(account, { url: `${site.url}/popups?n=4` });
    expect(await idle.run({ type: "tabs" })).toHaveLength(3);
    const { results } = bodyOf(await idle.send([{ type: "newTab" }]));
    expect(results).toMatchObject([{ error: { details: { reason: "too_many_tabs" } } }]);
    await idle.run({ type: "navigate", url: `${site.url}/popups?n=30&afterMs=500` });
    expect(await idle.closed()).toMatchObject({ closeReason: "resource_limit" });

    const busy = await openSession(account);
    const actions = [
      { type: "navigate", url: `${site.url}/buffers?n=300&afterMs=200` },
      { type: "wait", ms: 30_000 },
    ];
    expect(bodyOf(await busy.send(actions)).results.at(-1).error).toMatchObject({ code: "resource_limit" });
    expect(await busy.closed()).toMatchObject({ closeReason: "resource_limit" });
  });
});
