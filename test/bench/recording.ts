import { setTimeout as sleep } from "node:timers/promises";
import { pino } from "pino";
import { discoverEngines } from "../../pool/browser-node/browsers/discover.ts";
import { BrowserPool } from "../../pool/browser-node/browsers/pool.ts";
import { ResultBuilder } from "../../pool/browser-node/jobs/result-builder.ts";
import { runInLeasedContext } from "../../pool/browser-node/jobs/tasks/leasing.ts";
import { openEgress } from "../../pool/browser-node/network/egress/egress.ts";
import { Route } from "../../pool/browser-node/network/egress/route.ts";
import { EgressRules } from "../../pool/browser-node/network/egress/rules.ts";
import { Recorder } from "../../pool/browser-node/page/recording/recorder.ts";
import { Deadline } from "../../pool/browser-node/support/deadline.ts";
import { parseAllowList } from "../../protocol/address-policy.ts";
import { taskRequestSchema } from "../../protocol/tasks.ts";
import { makeTempDir, removeDir } from "../support/cli.ts";
import { hasPythonDocs, PYTHON_DOCS, startSite } from "../support/site.ts";
import { check, inTurns, type Options, repeat, stopping } from "./measure.ts";
import { cpuMs, treeOf } from "./processes.ts";
import { printRatio } from "./report.ts";

const TASKS_A_SAMPLE = 4;
/** For the last context to close, and the next ones to be made. */
const SETTLE_MS = 400;
const BUSY_PAGE = `<h1>Busy</h1>${Array.from({ length: 50 }, (_, at) => `<script src="/part.js?${at}"></script>`).join("")}`;
const PART = {
  headers: { "content-type": "text/javascript" },
  body: "console.log('part', { at: 1 }); console.info('done')",
};

const totalCpuMs = (): number =>
  [...new Set([process.pid, ...treeOf(process.pid)])].reduce((sum, pid) => sum + cpuMs(pid), 0);

/** What recording the console and the network adds to a successful task, in CPU time of the node and its browser. */
export async function recording({ quick }: Pick<Options, "quick">): Promise<void> {
  const tempDir = makeTempDir();
  await using _folder = stopping({ stop: () => removeDir(tempDir) });
  await using site = stopping(await startSite({ "/busy": BUSY_PAGE, "/part.js": PART }, { folder: PYTHON_DOCS }));
  const engines = await discoverEngines({ engine: "chromium", dataDir: tempDir });
  const browsers = new BrowserPool({ engines, slots: 1, openEgress, logger: pino({ enabled: false }), tempDir });
  await using _browsers = stopping({ stop: () => browsers.close() });
  const rules = new EgressRules(parseAllowList(site.host));

  async function runTask(url: string): Promise<void> {
    const task = taskRequestSchema.parse({ url });
    const run = { task, route: new Route(rules), deadline: new Deadline(task.timeoutMs), tempDir, warnings: [] };
    const result = await runInLeasedContext(
      browsers,
      "chromium",
      { ...run, artifacts: new ResultBuilder("") },
      undefined,
    );
    run.deadline.abort("ended");
    check(result.html?.includes("</h1>") && run.warnings.length === 0, `${url} was not read`);
  }

  const { listenTo } = Recorder.prototype;
  const pages = { "50 scripts that log": "/busy", ...(hasPythonDocs && { "Python docs": "/library/json.html" }) };
  try {
    for (const [name, path] of Object.entries(pages)) {
      // In this order, so that a drift during a round favours neither.
      const turns = [true, false, false, true];
      const samples = await inTurns(turns, { rounds: quick ? 1 : 15, warmUp: 1 }, async (records) => {
        Recorder.prototype.listenTo = records ? listenTo : () => {};
        const before = totalCpuMs();
        await repeat(TASKS_A_SAMPLE, 1, () => runTask(site.url + path));
        await sleep(SETTLE_MS);
        return (totalCpuMs() - before) / TASKS_A_SAMPLE;
      });
      const [on, off] = [true, false].map((records) => samples.filter((_, at) => turns[at] === records).flat());
      printRatio(`CPU a recorded task, ${name}, ms`, on, "unrecorded", off, { atMost: 1.03 });
    }
  } finally {
    Recorder.prototype.listenTo = listenTo;
  }
}
