// @module-tag full/chaos
import { readdirSync } from "node:fs";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";
import { parseAllowList } from "../../../../protocol/address-policy.ts";
import { type HeavyKind, heavyRoutes } from "../../../../test/support/heavy-pages.ts";
import { startSite, until } from "../../../../test/support/index.ts";
import { openEgress } from "../../network/egress/egress.ts";
import { Route } from "../../network/egress/route.ts";
import { EgressRules } from "../../network/egress/rules.ts";
import { onBehalfOf } from "../../support/account.ts";
import { ignore } from "../../support/waiting.ts";
import { discoverEngines } from "../discover.ts";
import { devToolsOf } from "../playwright-internals/devtools.ts";
import { createRig, TEST_DATA_DIR } from "../testing/rig.ts";
import type { TestWeb } from "../testing/web.ts";
import type { ContextLease } from "../types.ts";
import { DEFAULT_JOB_LIMITS, MIB } from "./job-limits.ts";
import { ProcessTable } from "./process-table.ts";

type Case = [kind: HeavyKind, amount: number, resource: string];

const ON_ANY_ENGINE: Case[] = [
  ["stuck", 700, "memory"],
  ["download", Infinity, "disk"],
  ["indexedDb", 60, "disk"],
  ["popups", 12, "tabs"],
];
const ON_CHROMIUM: Case[] = [
  ...(["heap", "dom", "canvases", "blobs", "worker", "sharedWorker", "serviceWorker", "frames", "spread"] as const).map(
    (kind): Case => [kind, 260, "memory"],
  ),
  ["blobUrls", 1500, "memory"],
  ["logs", 400, "memory"],
  ...(["downloads", "blobDownloads", "popupDownload", "cacheStorage", "opfs"] as const).map(
    (kind): Case => [kind, 40, "disk"],
  ),
  ["noopenerPopups", 12, "tabs"],
  ["popupChain", 12, "tabs"],
];

const site = await startSite({ ...heavyRoutes });
const rules = new EgressRules(parseAllowList("127.0.0.1,::1"));
const installed = await discoverEngines({ engine: "chromium", dataDir: TEST_DATA_DIR });
afterAll(() => site.stop());

describe.runIf(process.platform === "linux").for(installed)("on $offer.name", (engine) => {
  const isChromium = engine.offer.name === "chromium";
  const web = { openEgress } as TestWeb;
  const jobLimits = {
    ...DEFAULT_JOB_LIMITS,
    memoryBytes: (isChromium ? 200 : 500) * MIB,
    diskBytes: 20 * MIB,
    tabs: 5,
  };
  const rig = createRig(engine, web, { slots: 1, jobLimits });
  afterAll(() => rig.close());

  async function visit(path: string, from = rig): Promise<ContextLease> {
    const lease = await from.lease();
    onTestFinished(() => lease.release());
    lease.egress.bind(new Route(rules));
    // A page can be ended before it has arrived.
    await lease.page.goto(site.url + path, { waitUntil: "commit" }).catch((error) => {
      if (!lease.lost.aborted) throw error;
    });
    return lease;
  }

  const downloads = () =>
    (readdirSync(rig.tempDir, { recursive: true }) as string[]).filter((path) =>
      /(downloads|artifacts-\w+)\/./.test(path),
    );

  test.for([...ON_ANY_ENGINE, ...(isChromium ? ON_CHROMIUM : [])])(
    "%s of %d end that job alone, for its %s",
    async ([kind, amount, resource]) => {
      const neighbour = await visit("/buffers?n=20");
      const heavy = await visit(`/${kind}?n=${amount}`);
      expect(await until(() => heavy.lost.reason)).toMatchObject({ code: "resource_limit", details: { resource } });
      await heavy.release();
      await neighbour.checkLimits();
      expect(await neighbour.page.evaluate("kept.length")).toBe(2);
      expect([neighbour.lost.aborted, rig.crashes, downloads()]).toEqual([false, [], []]);
    },
  );

  test.runIf(isChromium)("an account that floods the console gets a browser apart from the others'", async () => {
    const browserOf = async (account: string) => (await onBehalfOf(account, () => visit("/light"))).context.browser();
    const noisy = await onBehalfOf("noisy", () => visit("/logs?n=3"));
    await noisy.page.waitForSelector("#done");
    const browsers = [
      noisy.context.browser(),
      await browserOf("noisy"),
      await browserOf("quiet"),
      await browserOf("other"),
    ];
    expect(browsers.map((browser) => browsers.indexOf(browser))).toEqual([0, 1, 2, 2]);
  });

  test.runIf(isChromium)("the largest job goes first when the machine is short", async () => {
    const room = { freeBytes: 4000 * MIB, totalBytes: 8000 * MIB };
    const roomy = createRig(engine, web, { slots: 1, machine: { memory: () => room, disk: () => undefined } });
    onTestFinished(() => roomy.close());
    const [large, largest] = [await visit("/buffers?n=260", roomy), await visit("/buffers?n=400", roomy)];
    for (const lease of [large, largest]) await lease.page.waitForSelector("#done").then(lease.checkLimits);
    await large.checkLimits();
    largest.lost.addEventListener("abort", () => Object.assign(room, { freeBytes: 600 * MIB }));
    room.freeBytes = 200 * MIB;
    expect(await until(() => largest.lost.reason)).toMatchObject({
      message: expect.stringContaining("ran short"),
      details: { resource: "memory" },
    });
    expect(await large.page.evaluate("kept.length")).toBe(26);
  });

  test.runIf(isChromium)(
    "a large renderer that aborts is out of memory, and one that is killed has crashed",
    async () => {
      const roomy = createRig(engine, web, { slots: 1 });
      onTestFinished(() => roomy.close());
      const ends = [];
      for (const aborts of [true, false]) {
        const lease = await visit("/buffers?n=300", roomy);
        await lease.page.waitForSelector("#done").then(lease.checkLimits);
        const [largest] = new ProcessTable().groupOf(roomy.pids[0]).sort((a, b) => b.bytes - a.bytes);
        if (aborts) devToolsOf(lease.page).send("Page.crash").catch(ignore);
        else process.kill(largest.pid, "SIGKILL");
        ends.push((await until(() => lease.lost.reason)).code);
      }
      expect(ends).toEqual(["resource_limit", "browser_crashed"]);
    },
  );
});
