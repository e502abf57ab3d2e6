import { readFile } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { stateDirOf } from "../../infra/local/data-folder.ts";
import { processTree, sendSignal } from "../../infra/local/processes.ts";
import { spawnCli } from "../support/cli.ts";
import { type Stack, type TestNode, until } from "../support/index.ts";
import { refuseWrites, type Store } from "../support/storage-outage.ts";
import type { Dice } from "./dice.ts";
import { beGreedy } from "./greedy.ts";
import type { Relay } from "./relay.ts";
import type { Web } from "./web.ts";
import type { Workload } from "./workload.ts";

export const LEASE_MS = 4000;

interface Scene {
  stack: Stack;
  relay: Relay;
  node: TestNode;
  dice: Dice;
  web: Web;
  workload: Workload;
}

/** The node's newest browser, once it has one alive. */
function browserOf(node: TestNode): Promise<number> {
  return until(() => {
    const started = [...node.logs().matchAll(/"browserPid":(\d+)[^\n]*"browser started"/g)].map(([, pid]) =>
      Number(pid),
    );
    return processTree(node.pid).findLast(({ pid }) => started.includes(pid))?.pid;
  });
}

const commandOf = (pid: number): Promise<string> => readFile(`/proc/${pid}/cmdline`, "utf8").catch(() => "");

/** Kills some of a node's Chromium processes of one kind, a moment apart. */
async function killChildren({ node, dice }: Scene, kind: string, count: number): Promise<void> {
  for (let killed = 0; killed < count; killed++) {
    const pids = await until(async () => {
      const tree = processTree(node.pid).map(({ pid }) => pid);
      const commands = await Promise.all(tree.map(commandOf));
      const found = tree.filter((_, at) => commands[at].includes(kind));
      return found.length > 0 && found;
    });
    sendSignal(pids[dice.below(pids.length)], "SIGKILL");
    await sleep(dice.below(400));
  }
}

async function outage({ stack, dice }: Scene, store: Store): Promise<void> {
  const allowWrites = refuseWrites(stateDirOf(stack.dataDir), store);
  await sleep(LEASE_MS / 2 + dice.below(LEASE_MS));
  allowWrites();
}

/** Each resolves once whatever an operator would restart is back. Browsers and sockets are left to the node. */
export const FAULTS: Record<string, (scene: Scene) => Promise<void>> = {
  async "node killed"({ node, dice }) {
    await node.kill();
    await sleep(dice.below(LEASE_MS));
    await node.restart();
  },
  // Most pauses outlast the lease, so the node wakes with results that are no longer its to report.
  async "node frozen"({ node, dice }) {
    await node.kill("SIGSTOP");
    await sleep(LEASE_MS * 0.75 + dice.below(LEASE_MS));
    await node.kill("SIGCONT");
  },
  "browser killed": async ({ node }) => sendSignal(await browserOf(node), "SIGKILL"),
  "browser frozen": async ({ node }) => sendSignal(await browserOf(node), "SIGSTOP"),
  "browser terminated": async ({ node }) => sendSignal(await browserOf(node), "SIGTERM"),
  "renderers killed": (scene) => killChildren(scene, "--type=renderer", 4),
  "network process killed": (scene) => killChildren(scene, "network.mojom.NetworkService", 1),
  "D1 outage": (scene) => outage(scene, "d1"),
  "R2 outage": (scene) => outage(scene, "r2"),
  "greedy account": ({ stack, web, workload }) => beGreedy(stack, web, workload),
  // In half of the rotations the power fails at some step, and the next start must finish them.
  async "master key rotated"({ stack, dice, workload }) {
    const rotation = spawnCli(["secrets", "rotate", "master", "--data-dir", stack.dataDir]);
    const isCut = dice.below(2) === 1;
    if (isCut) await Promise.race([rotation.exited, sleep(500 + dice.below(4000))]);
    else if ((await rotation.exited) !== 0) workload.problems.push(`the rotation failed: ${rotation.logs()}`);
    if (!isCut) return;
    await Promise.all([rotation.killTree(), stack.kill()]);
    await stack.restart();
  },
  async "gateway killed"({ stack }) {
    await stack.kill();
    await stack.restart();
  },
  "sockets cut": async ({ relay }) => relay.cut(),
};
