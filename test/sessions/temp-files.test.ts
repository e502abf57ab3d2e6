import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { afterAll, describe, expect, test } from "vitest";
import { discoverEngines } from "../../pool/browser-node/browsers/discover.ts";
import { findProgram } from "../../pool/browser-node/browsers/engines/executables.ts";
import { createRig, TEST_DATA_DIR } from "../../pool/browser-node/browsers/testing/rig.ts";
import { openEgress } from "../../pool/browser-node/network/egress/egress.ts";
import { startTrace } from "../../pool/browser-node/page/outputs/trace.ts";
import { makeTempDir, removeDir, startSite, startStack, until } from "../support/index.ts";
import { download, openSession } from "./driver.ts";

const hasYtDlp = Boolean(await findProgram(["yt-dlp"]));
const site = await startSite({ "*": "<title>Page</title>" });
afterAll(() => site.stop());

const CHAOS = { tags: ["full/chaos"], timeout: 240_000 };

test(
  "a node keeps its jobs' files in its own temp folder, and removes them, after a SIGKILL too",
  CHAOS,
  async (context) => {
    const systemTemp = makeTempDir();
    const stack = await startStack({ nodes: 0 });
    context.onTestFinished(() => stack.stop().finally(() => removeDir(systemTemp)));
    const node = await stack.startNode({ env: { TMPDIR: systemTemp, FOXGATE_ENGINE: "chromium" } });
    const account = await stack.createAccount();
    const ownTemp = join(stack.dataDir, "nodes", node.id, "tmp");
    const scratch = () => readdirSync(ownTemp).filter((name) => name.startsWith("scratch-"));
    const traces = () =>
      readdirSync(ownTemp, { recursive: true }).filter((name) => /\.(trace|network)$/.test(`${name}`));

    const session = await openSession(account, { url: site.url, trace: true });
    await until(() => traces().length > 0);
    expect(scratch().map((name) => statSync(join(ownTemp, name)).mode & 0o777)).toEqual([0o700]);
    expect(`${await download((await session.close()).trace)}`).toMatch(/^PK/);
    expect([...scratch(), ...traces()]).toEqual([]);

    const failed = await account.run({ url: site.url, outputs: ["trace"], actions: [{ type: "back", tabId: "none" }] });
    expect(failed.status).toBe("failed");
    await until(() => scratch().length === 0);

    await openSession(account, { url: site.url, trace: true });
    if (hasYtDlp) {
      // The browser is answered, and yt-dlp, which asks second, is kept waiting.
      const asked = () => site.requests.filter(({ path }) => path === "/video").length;
      site.routes["/video"] = () => (asked() === 1 ? "<title>Video</title>" : undefined);
      await account.post("/v1/tasks", {
        url: `${site.url}/video`,
        outputs: ["transcript"],
        actions: [{ type: "url" }],
      });
      await until(() => asked() === 2);
    }
    await node.kill();
    expect(scratch()).toHaveLength(hasYtDlp ? 2 : 1);
    expect(readdirSync(systemTemp).filter((name) => /playwright|foxgate/.test(name))).toEqual([]);
    await node.restart();
    expect(scratch()).toEqual([]);
  },
);

describe("a recording", async () => {
  const engines = await discoverEngines({ engine: "chromium", dataDir: TEST_DATA_DIR });

  test("is dropped once it outgrows its limit", async ({ onTestFinished }) => {
    const tempDir = makeTempDir();
    const rig = createRig(engines[0], { openEgress });
    onTestFinished(() => rig.close().finally(() => removeDir(tempDir)));
    const { context, page } = await rig.lease();
    const recording = await startTrace(context, tempDir, 100_000);
    expect(readdirSync(tempDir)).toHaveLength(1);
    await page.setContent("fox ".repeat(50_000));
    await until(() => readdirSync(tempDir).length === 0);
    await expect(recording.finish()).rejects.toMatchObject({ code: "result_too_large" });
  });
});
