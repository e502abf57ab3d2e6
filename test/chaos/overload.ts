import { execFileSync } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { processTree } from "../../infra/local/processes.ts";
import { bodyOf, startSite, startStack, until } from "../support/index.ts";
import { Tally } from "./tally.ts";

const SLOTS = 12;
const PAGE_MS = 500;
const OFFERED_PER_SECOND = (10 * SLOTS * 1000) / PAGE_MS;
/** workerd collects garbage late, so its memory levels only after some 30,000 requests. */
const SECONDS = 270;
const SAMPLE_SECONDS = 15;
const CREDITS = 100_000;

const quantile = (values: number[], share: number) =>
  values.toSorted((a, b) => a - b)[Math.floor(values.length * share)];
const ratio = (value: number, base: number) => `${(value / base).toFixed(2)}x`;

/** Resident MiB of a process and its descendants. */
function memoryOf(pid: number): number {
  const pids = processTree(pid).map((entry) => entry.pid);
  const sizes = execFileSync("ps", ["-o", "rss=", "-p", pids.join()], { encoding: "utf8" });
  return Math.round(sizes.split("\n").reduce((total, size) => total + Number(size), 0) / 1024);
}

/** Offers a pool ten times what it can finish, at a rate that does not slow down with the answers. */
export async function measureOverload() {
  await using cleanup = new AsyncDisposableStack();
  const site = await startSite({ "*": () => sleep(PAGE_MS, "<title>Page</title>") });
  cleanup.defer(site.stop);
  const stack = await startStack({ nodes: 0 });
  cleanup.defer(stack.stop);
  await stack.startNode({ env: { FOXGATE_HTTP_SLOTS: String(SLOTS) } });
  bodyOf(await stack.admin.patch("/v1/admin/settings", { maxPoolQueued: 4 * SLOTS, hostConcurrency: SLOTS }));
  const account = await stack.createAccount({ credits: CREDITS, limits: { concurrency: SLOTS } });
  const answers = new Tally();
  const refusalMs: number[] = [];

  async function offer() {
    const startedAt = performance.now();
    const { status, headers, body } = await account.post("/v1/tasks", { url: site.url, mode: "http" });
    const ms = performance.now() - startedAt;
    const refused = status === 503 && Number(headers.get("retry-after")) > 0;
    answers.add(status === 202 ? "accepted" : refused ? "refused" : `${status} ${body.error?.code}`);
    if (refused) refusalMs.push(ms);
    return { ms, id: body.id };
  }

  /** The median time to accept a task while nothing else runs. */
  async function idleMs() {
    const times = [];
    while (times.length < 15) {
      const { ms, id } = await offer();
      times.push(ms);
      await account.wait(id);
    }
    return quantile(times, 0.5);
  }

  const before = await idleMs();
  const offers = [];
  const memory = [];
  const startedAt = performance.now();
  for (let index = 0; index < SECONDS * OFFERED_PER_SECOND; index++) {
    const earlyMs = startedAt + (index * 1000) / OFFERED_PER_SECOND - performance.now();
    if (earlyMs > 0) await sleep(earlyMs);
    offers.push(offer().catch((error) => answers.add(error.message)));
    if (index % (SAMPLE_SECONDS * OFFERED_PER_SECOND) === 0) memory.push(memoryOf(stack.process.pid));
  }
  await Promise.all(offers);
  await until(async () => Object.values(bodyOf(await account.get("/v1/account")).active).every((count) => count === 0));
  const after = await idleMs();

  const problems = [...answers.keys()]
    .filter((name) => !["accepted", "refused"].includes(name))
    .map((name) => `answered ${name}`);
  const spent = CREDITS - bodyOf(await account.get("/v1/account")).balance;
  if (spent !== answers.of("accepted")) problems.push(`${spent} credits were spent on ${answers.of("accepted")} tasks`);
  const third = memory.length / 3;
  return {
    answers,
    refusal: `median ${ratio(quantile(refusalMs, 0.5), before)}, p99 ${ratio(quantile(refusalMs, 0.99), before)} an idle acceptance (${before.toFixed(1)} ms)`,
    memory: `peak of the last third ${ratio(Math.max(...memory.slice(-third)), Math.max(...memory.slice(third, -third)))} that of the middle third (MiB: ${memory.join(" ")})`,
    recovery: `an acceptance afterwards takes ${ratio(after, before)} one before`,
    problems,
  };
}
