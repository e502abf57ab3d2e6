import { pino } from "pino";
import { expect, onTestFinished, test } from "vitest";
import { parseAllowList } from "../../../protocol/address-policy.ts";
import { makeTempDir, removeDir, startSite } from "../../../test/support/index.ts";
import { redirect, requestsFor, serve, typed } from "../../../test/tasks/fixtures.ts";
import { discoverEngines } from "../browsers/discover.ts";
import { BrowserPool } from "../browsers/pool.ts";
import { TEST_DATA_DIR } from "../browsers/testing/rig.ts";
import { openEgress } from "../network/egress/egress.ts";
import { Route } from "../network/egress/route.ts";
import { EgressRules } from "../network/egress/rules.ts";
import { Navigation } from "./navigation.ts";
import { applyRequestOptions } from "./request-options.ts";

test("on an engine that pauses no redirect hop, headers still stay with their origin", async () => {
  const tempDir = makeTempDir();
  const engines = (await discoverEngines({ engine: "chromium", dataDir: TEST_DATA_DIR })).slice(0, 1);
  const browsers = new BrowserPool({ engines, slots: 1, openEgress, tempDir, logger: pino({ level: "silent" }) });
  const [site, other] = await Promise.all([startSite(), startSite()]);
  onTestFinished(() => Promise.all([browsers.close(), site.stop(), other.stop()]).then(() => removeDir(tempDir)));
  const foreign = serve(other, typed("text/javascript", "document.title = 'Loaded'"));
  const moved = serve(site, redirect(foreign));
  const script = serve(site, redirect(moved));
  const page = serve(site, `<script src="${script}"></script>`);
  const url = serve(site, redirect(page, 303, { "set-cookie": "seen=1" }));

  const lease = await browsers.lease({ engine: "chromium" }, AbortSignal.timeout(100_000));
  const route = new Route(new EgressRules(parseAllowList([site.host, other.host].join(","))));
  lease.egress.bind(route);
  const asCamoufox = { ...lease, engine: { ...lease.engine, name: "camoufox" } };
  await applyRequestOptions(asCamoufox, route, { url, method: "POST", body: "a", headers: { "x-secret": "s3" } });
  const navigation = new Navigation(lease.page, route);
  await navigation.open(url, "load");
  await navigation.settle("load");

  expect([lease.page.url(), await lease.page.title()]).toEqual([page, "Loaded"]);
  expect(requestsFor(site, url)).toMatchObject([{ method: "POST", body: "a", headers: { "x-secret": "s3" } }]);
  for (const own of [page, script, moved]) {
    expect(requestsFor(site, own)).toMatchObject([{ method: "GET", headers: { "x-secret": "s3", cookie: "seen=1" } }]);
  }
  expect(requestsFor(other, foreign)[0].headers).not.toHaveProperty("x-secret");
});
