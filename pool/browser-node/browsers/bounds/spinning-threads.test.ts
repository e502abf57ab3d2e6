// @module-tag full/chaos
import { readdirSync } from "node:fs";
import { availableParallelism, getPriority } from "node:os";
import { expect, onTestFinished, test } from "vitest";
import { until } from "../../../../test/support/until.ts";
import { onBehalfOf } from "../../support/account.ts";
import { discoverEngines } from "../discover.ts";
import { createRig, processesInGroups, TEST_DATA_DIR } from "../testing/rig.ts";
import { startTestWeb } from "../testing/web.ts";
import { readKernelFile } from "./process-table.ts";

const installed = await discoverEngines({ engine: "chromium", dataDir: TEST_DATA_DIR });
const chromium = installed.find(({ offer }) => offer.name === "chromium");

test.runIf(process.platform === "linux")("only the accounts that spin on many threads have them lowered", async () => {
  const web = await startTestWeb();
  const rig = createRig(chromium, web);
  onTestFinished(() => rig.close().then(web.close));

  /** A page's first request tells whose its renderer is. */
  async function spin(account: string, workers: number, makesRequest = true): Promise<void> {
    const { page } = await onBehalfOf(account, () => rig.lease());
    await page.goto(web.http);
    if (makesRequest) await page.evaluate("fetch('/').then(() => true)");
    await page.evaluate(`for (let i = 0; i < ${workers}; i++) new Worker("data:text/javascript,for(;;);")`);
  }
  const workers = (): number[] =>
    processesInGroups(rig.pids).flatMap(({ pid }) =>
      readdirSync(`/proc/${pid}/task`)
        .filter((id) => readKernelFile(`/proc/${pid}/task/${id}/comm`).startsWith("DedicatedWorker"))
        .map(Number),
    );
  const lowered = (): number => workers().filter((id) => getPriority(id) > getPriority()).length;

  // Neither of A's pages passes the bound by itself.
  const half = availableParallelism() + 1;
  await spin("b", 1);
  await Promise.all([spin("a", half), spin("a", half), spin("c", 2 * half, false)]);
  await until(() => lowered() >= 4 * half, { intervalMs: 250 });
  expect([workers().length, lowered()]).toEqual([4 * half + 1, 4 * half]);
});
