import { bodyOf, type Stack, until } from "../support/index.ts";
import { insist } from "./insist.ts";
import type { Web } from "./web.ts";
import type { Workload } from "./workload.ts";

const CREDITS = 1000;
const TASKS = 30;
const LARGE = "x".repeat(60_000);

/**
 * A new account asks for every browser slot for five minutes, on a page that never answers. It gives up only once
 * another account's browser task has ended, so a pool that makes no room fails the run. It must then owe nothing.
 */
export async function beGreedy(stack: Stack, web: Web, workload: Workload): Promise<void> {
  const account = await stack.createAccount({ credits: CREDITS });
  const tasks = Array.from({ length: TASKS }, (_, at) => ({
    url: web.silentUrl,
    method: at % 3 === 0 ? "POST" : "GET",
    timeoutMs: 300_000,
    metadata: LARGE,
  }));
  const { id } = bodyOf(await insist(account, "POST", "/v1/batches", { tasks }, "greed"));
  const read = async () => bodyOf(await insist(account, "GET", "/v1/account"));
  await until(async () => (await read()).active.running > 0, { timeoutMs: 120_000 });
  await workload.start("browser");
  bodyOf(await insist(account, "DELETE", `/v1/batches/${id}`));
  await until(async () => (await read()).balance === CREDITS, { timeoutMs: 60_000 }).catch(() =>
    workload.problems.push(`the greedy account ${account.id} was not refunded in full`),
  );
}
