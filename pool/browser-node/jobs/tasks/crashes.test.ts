// @module-tag full/chaos
import { setTimeout as sleep } from "node:timers/promises";
import { afterAll, describe, expect, test } from "vitest";
import { parseAllowList } from "../../../../protocol/address-policy.ts";
import { taskRequestSchema } from "../../../../protocol/tasks.ts";
import { startSite, until } from "../../../../test/support/index.ts";
import { discoverEngines } from "../../browsers/discover.ts";
import { createRig, processesInGroups, TEST_DATA_DIR } from "../../browsers/testing/rig.ts";
import { openEgress } from "../../network/egress/egress.ts";
import { Route } from "../../network/egress/route.ts";
import { EgressRules } from "../../network/egress/rules.ts";
import { readAllFrames } from "../../page/in-page.ts";
import { Deadline } from "../../support/deadline.ts";
import { ResultBuilder } from "../result-builder.ts";
import { runInLeasedContext } from "./leasing.ts";

const CRASHED = "browser_crashed";
const RENDERER = /--type=renderer/;
const script = (word) => ({ headers: { "content-type": "text/javascript" }, body: `document.write("<p>${word}")` });

describe.runIf(process.platform === "linux")("a task in Chromium", async () => {
  const site = await startSite({
    "/frame": "<script src=/frame.js></script>",
    "/frame.js": script("Framed"),
    "/page.js": script("Scripted"),
    "/held": () => {},
  });
  const otherSite = site.url.replace("127.0.0.1", "localhost");
  const page = (frame) => `<script src=/page.js></script><iframe src="${otherSite}${frame}"></iframe>`;
  site.routes["/"] = page("/frame");
  site.routes["/held-frame"] = page("/held");
  const [engine] = await discoverEngines({ engine: "chromium", dataDir: TEST_DATA_DIR });
  // Without warm contexts, every renderer is a task's.
  const rig = createRig(engine, { openEgress }, { refillDelayMs: 2 ** 30 });
  const rules = new EgressRules(parseAllowList(`${site.host},${new URL(otherSite).host}`));
  afterAll(() => Promise.all([rig.close(), site.stop()]));

  const pidsOf = (kind) =>
    processesInGroups(rig.pids.slice(-1)).flatMap(({ pid, commandLine }) => (kind.test(commandLine) ? pid : []));

  function kill(pid, signal = "SIGKILL") {
    try {
      if (pid) process.kill(pid, signal);
    } catch {
      // Its task has ended.
    }
  }

  /** The words of the page and its frame that the first output has, and any warnings, or the failure's code. */
  async function outcomeOf(fields) {
    const task = taskRequestSchema.parse({ outputs: ["text"], locale: "en-GB", timeoutMs: 60_000, ...fields });
    const warnings = [];
    const run = { task, route: new Route(rules), deadline: new Deadline(task.timeoutMs), tempDir: rig.tempDir };
    return runInLeasedContext(rig.pool, "chromium", { ...run, warnings, artifacts: new ResultBuilder("") }, undefined)
      .then(
        (result) => [result[task.outputs[0]].match(/Scripted|Framed/g), ...warnings.map(({ code }) => code)].join(),
        (error) => error.code,
      )
      .finally(() => run.deadline.abort("ended"));
  }

  /** Starts tasks, and resolves once each waits for an answer that never comes. */
  async function held(...tasks) {
    await until(() => pidsOf(RENDERER).length === 0);
    const count = () => site.requests.filter(({ path }) => path === "/held").length;
    const before = count();
    const outcomes = Promise.all(tasks.map(outcomeOf));
    await until(() => count() === before + tasks.length);
    return { outcomes };
  }

  test("notices the death of a process that had yet to show its frame, and spares its neighbour", async () => {
    const { outcomes } = await held({ url: `${site.url}/held-frame` });
    await until(() => pidsOf(RENDERER).length === 2);
    const victim = Math.max(...pidsOf(RENDERER));
    const gate = Promise.withResolvers();
    site.routes["/gated"] = () => gate.promise;
    const neighbour = outcomeOf({ url: `${site.url}/gated` });
    await until(() => site.requests.some(({ path }) => path === "/gated"));
    kill(victim);
    expect(await outcomes).toEqual([CRASHED]);
    gate.resolve(page("/frame"));
    expect(await neighbour).toBe("Scripted,Framed");
  });

  test("takes a frame that the page stops for no crash, while other tasks come and go", async () => {
    const gate = Promise.withResolvers();
    site.routes["/signal"] = () => gate.promise;
    site.routes["/stops"] = `${page("/held")}<script>fetch("/signal").then(() => frames[0].stop())</script>`;
    const { outcomes } = await held({ url: `${site.url}/stops` });
    const others = pidsOf(RENDERER).length;
    expect(await outcomeOf({ url: site.url })).toBe("Scripted,Framed");
    await until(() => pidsOf(RENDERER).length <= Math.max(2, others));
    gate.resolve("Now");
    expect(await outcomes).toEqual(["Scripted"]);
  });

  test.for([/NetworkService/, /--type=zygote(?!.*no-zygote-sandbox)/])(
    "ends, like all others, with %s",
    async (kind) => {
      const { outcomes } = await held({ url: `${site.url}/held` }, { url: `${site.url}/held-frame` });
      kill(pidsOf(kind)[0]);
      expect(await outcomes).toEqual([CRASHED, CRASHED]);
    },
  );

  test("reads a frame from another site before Playwright has learnt its address", async () => {
    const lease = await rig.pool.lease({ engine: "chromium" }, new AbortController().signal);
    lease.egress.bind(new Route(rules));
    await lease.page.goto(site.url);
    const frame = await until(() => lease.page.frames().find((one) => one.url().startsWith(otherSite)));
    // On a busy machine, one read in about fifty finds the frame so.
    frame._url = "";
    const texts = await readAllFrames(lease.page, "text", () => document.body.textContent).finally(lease.release);
    expect(texts).toEqual(["Scripted", "Framed"].map((word) => expect.stringContaining(word)));
  });

  test("waits for a busy frame, and warns of one that stays so", async () => {
    const stalling = (path) => `Framed<script>onload = () => setTimeout(() => {
      const request = new XMLHttpRequest(); request.open("GET", "${path}", false); request.send();
    })</script>`;
    const outcomes = ["/slow", "/held"].map((path) => {
      const count = () => site.requests.filter((request) => request.path === path).length;
      const before = count();
      site.routes[`/frame${path}`] = stalling(path);
      site.routes[`/stalled${path}`] = () => until(() => count() > before).then(() => "Now");
      site.routes[`/page${path}`] = `${page(`/frame${path}`)}<img src="/stalled${path}">`;
      return outcomeOf({ url: `${site.url}/page${path}`, timeoutMs: 40_000 });
    });
    site.routes["/slow"] = () => sleep(8000, "Late");
    expect(await Promise.all(outcomes)).toEqual(["Scripted,Framed", "Scripted,truncated"]);
  });

  test("ends with its page although a popup lives on", async () => {
    site.routes["/opener"] = `<script>open("${otherSite}/popup", "", "noopener")</script><img src=/held>`;
    site.routes["/popup"] = "<img src=/shown>";
    const { outcomes } = await held({ url: `${site.url}/opener` });
    await until(() => site.requests.some(({ path }) => path === "/shown"));
    kill(Math.min(...pidsOf(RENDERER)));
    expect(await outcomes).toEqual([CRASHED]);
  });

  test.for([
    ["the newest renderer dies", 24, () => kill(pidsOf(RENDERER).at(-1))],
    ["the network process dies", 6, () => kill(pidsOf(/NetworkService/)[0])],
    ["the browser gets SIGTERM", 6, () => kill(rig.pids.at(-1), "SIGTERM")],
  ])("is whole or crashed, whenever %s", { timeout: 300_000 }, async ([, moments, strike]) => {
    const outputs = [["text"], ["markdown", "screenshot"], ["snapshot", "pdf"]];
    const outcomes = new Set();
    let usualMs = 0;
    for (let moment = -1; moment < moments; moment++) {
      // So that the browser is up before the clock starts.
      await (await rig.lease({ locale: "en-GB" })).release();
      const startedAt = performance.now();
      const striking = moment >= 0 && sleep((usualMs * moment) / moments).then(strike);
      outcomes.add(await outcomeOf({ url: site.url, outputs: outputs.at(moment % outputs.length) }));
      usualMs ||= performance.now() - startedAt;
      await striking;
    }
    expect(outcomes).toEqual(new Set(["Scripted,Framed", CRASHED]));
  });
});
