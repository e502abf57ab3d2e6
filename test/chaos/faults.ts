import { setTimeout as sleep } from "node:timers/promises";
import { processTree, sendSignal } from "../../infra/local/processes.ts";
import { type Stack, type TestNode, until } from "../support/index.ts";
import type { Dice } from "./dice.ts";
import type { Relay } from "./relay.ts";

export const LEASE_MS = 4000;

interface Scene {
  stack: Stack;
  relay: Relay;
  node: TestNode;
  dice: Dice;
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
  async "gateway killed"({ stack }) {
    await stack.kill();
    await stack.restart();
  },
  "sockets cut": async ({ relay }) => relay.cut(),
};
