import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { endProcesses, type ProcessEntry, processTree, stillRunning } from "../../infra/local/processes.ts";
import { bodyOf, makeTempDir, removeDir, type Stack, startStack, type TestNode, until } from "../support/index.ts";
import { CREDITS, checkBooks, checkEmpty, checkRuns, checkWebhooks } from "./checks.ts";
import { createDice } from "./dice.ts";
import { FAULTS, LEASE_MS } from "./faults.ts";
import { startRelay } from "./relay.ts";
import { Tally } from "./tally.ts";
import { startWeb } from "./web.ts";
import { Workload } from "./workload.ts";

const JOBS_PER_FAULT = 85;
const MAX_JOBS_IN_HAND = 80;
const GATEWAY_ENV = {
  FOXGATE_LEASE_MS: String(LEASE_MS),
  FOXGATE_WEBHOOK_RETRY_MS: "200",
  // However slow the machine, a session costs one minute.
  FOXGATE_SESSION_MINUTE_MS: "3600000",
};

interface ChaosOptions {
  seed: number;
  jobs: number;
  onFault?(fault: string, soFar: { tasks: number; problems: string[] }): void;
}

/** Starts the jobs in rounds, and strikes two thirds of the way through each. */
async function drive(workload: Workload, jobs: number, strike: () => Promise<void>): Promise<void> {
  const rounds = Math.max(Object.keys(FAULTS).length, Math.round(jobs / JOBS_PER_FAULT));
  let started = 0;
  async function startUpTo(round: number) {
    for (; started < Math.round((jobs * round) / rounds); started++) {
      while (workload.running.size >= MAX_JOBS_IN_HAND) await Promise.race(workload.running);
      workload.start();
      await sleep(25);
    }
  }
  for (let round = 1; round <= rounds; round++) {
    await startUpTo(round - 1 / 3);
    await Promise.all([strike(), startUpTo(round)]);
  }
  await Promise.all(workload.running);
}

/** Stops everything as an operator would, with nothing killed on its behalf. */
async function* checkStop(stack: Stack, nodes: TestNode[], seen: ProcessEntry[]) {
  for (const node of nodes) await node.kill("SIGTERM");
  await Promise.race([Promise.all(nodes.map((node) => node.exited)), sleep(60_000, undefined, { ref: false })]);
  stack.process.signal("SIGTERM");
  await until(() => stillRunning(seen).length === 0, { timeoutMs: 30_000 }).catch(() => undefined);
  for (const { pid } of stillRunning(seen)) yield `process ${pid} is still running`;
}

/** Runs mixed work over three nodes under faults. The seed fixes the work and the order of faults, not their timing. */
export async function runChaos({ seed, jobs, onFault }: ChaosOptions) {
  await using cleanup = new AsyncDisposableStack();
  const faults = new Tally();
  const seen = new Map<string, ProcessEntry>();
  const systemTemp = cleanup.adopt(makeTempDir(), removeDir);
  cleanup.defer(() => endProcesses([...seen.values()], "SIGKILL", 10_000));
  const web = await startWeb(faults);
  cleanup.defer(web.stop);
  const stack = await startStack({ nodes: 0, env: GATEWAY_ENV });
  cleanup.defer(stack.stop);
  const relay = await startRelay(stack.url, createDice(seed, "relay"), faults);
  cleanup.defer(relay.stop);
  const env = {
    FOXGATE_URL: relay.url,
    FOXGATE_SLOTS: "2",
    FOXGATE_ENGINE: "chromium",
    TMPDIR: systemTemp,
    NODE_COMPILE_CACHE: join(stack.dataDir, "compiled"),
  };
  const nodes = await Promise.all([1, 2, 3].map(() => stack.startNode({ env })));
  bodyOf(await stack.admin.patch("/v1/admin/settings", { hostConcurrency: 100 }));
  const accounts = await Promise.all([1, 2, 3, 4].map(() => stack.createAccount({ credits: CREDITS })));
  for (const account of accounts) bodyOf(await account.post("/v1/webhooks", { url: web.hookUrl }));

  function noteProcesses() {
    const all = [stack.process, ...nodes].flatMap(({ pid }) => processTree(pid));
    for (const entry of all) seen.set(`${entry.pid} ${entry.started}`, entry);
  }

  const workload = new Workload(stack.url, web, accounts, seed);
  const dice = createDice(seed, "faults");
  const nextFault = dice.deck(Object.keys(FAULTS));
  await drive(workload, jobs, () => {
    const fault = nextFault();
    onFault?.(fault, { tasks: workload.tasks.length, problems: [...workload.problems, ...checkRuns(web, workload)] });
    faults.add(fault);
    noteProcesses();
    return FAULTS[fault]({ stack, relay, dice, web, workload, node: nodes[dice.below(nodes.length)] });
  });

  const problems = [...workload.problems, ...(await Array.fromAsync(checkWebhooks(web, workload)))];
  for (const account of accounts) problems.push(...(await Array.fromAsync(checkBooks(account, workload))));
  const audit = bodyOf(await stack.admin.get("/v1/admin/audit"));
  problems.push(...audit.problems.map((problem) => `audit: ${JSON.stringify(problem)}`));
  noteProcesses();
  problems.push(...(await Array.fromAsync(checkStop(stack, nodes, [...seen.values()]))));
  const nodeFolders = nodes.flatMap(({ id }) => ["tmp", "spool"].map((name) => join(stack.dataDir, "nodes", id, name)));
  problems.push(...checkRuns(web, workload), ...checkEmpty([systemTemp, ...nodeFolders]));

  const tasks = new Tally();
  const sessions = new Tally();
  for (const { ended } of workload.tasks) tasks.add(ended?.error?.code ?? ended?.status ?? "unended");
  for (const { ended } of workload.sessions) sessions.add(ended?.closeReason ?? "unended");
  const rerun = workload.tasks.filter(({ ended }) => ended?.attempts > 1).length;
  return { jobs: workload.kinds, tasks, sessions, rerun, effects: web.effects.size, faults, problems };
}
