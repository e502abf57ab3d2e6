import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { LIMITS } from "../../protocol/limits.ts";
import { bodyOf, type Client, type TestAccount, until } from "../support/index.ts";
import type { Web } from "./web.ts";
import type { Receipt, Workload } from "./workload.ts";

export const CREDITS = 1_000_000;

const sum = (numbers: number[]) => numbers.reduce((total, number) => total + number, 0);

async function listAll(client: Client, path: string) {
  const items = [];
  for (let query = ""; ; ) {
    const page = bodyOf(await client.get(`${path}?limit=100${query}`));
    items.push(...page.items);
    if (!page.nextCursor) return items;
    query = `&cursor=${encodeURIComponent(page.nextCursor)}`;
  }
}

/** Compares what the gateway has stored for an account with what that account was told. */
export async function* checkBooks(account: TestAccount, { tasks, sessions }: Workload) {
  const receipts = [...tasks, ...sessions].filter((receipt) => receipt.account === account);
  const listed = [...(await listAll(account, "/v1/tasks")), ...(await listAll(account, "/v1/sessions"))];
  const stored = new Map(listed.map((job) => [job.id, job]));
  const ledger = Map.groupBy(await listAll(account, "/v1/ledger"), (entry) => entry.taskId ?? entry.sessionId);
  for (const { id, name, ended, owed } of receipts) {
    const now = stored.get(id);
    stored.delete(id);
    if (!ended) continue;
    const changed = ["status", "credits", "finishedAt", "closedAt"].filter((field) => now?.[field] !== ended[field]);
    if (changed.length > 0) yield `${name}: its ${changed.join(", ")} changed after it ended`;
    const entries = ledger.get(id) ?? [];
    const paid = -sum(entries.map(({ amount }) => amount));
    if (paid !== owed || ended.credits !== owed)
      yield `${name}: ${ended.status}, so it owes ${owed}, but it shows ${ended.credits} and paid ${paid}`;
    const charges = entries.filter(({ kind }) => kind === "charge").length;
    if (charges !== 1) yield `${name}: charged ${charges} times`;
  }
  for (const job of stored.values()) {
    // A session that failed to open stays in the history, free.
    if (!job.closedAt || job.credits !== 0)
      yield `${job.id}: stored (${job.status}, ${job.credits} credits) but never acknowledged`;
  }
  const { balance, active } = bodyOf(await account.get("/v1/account"));
  const expected = CREDITS - sum(receipts.map(({ owed = 0 }) => owed));
  if (balance !== expected) yield `${account.id}: the balance is ${balance}, not ${expected}`;
  // Not `queued`, which for two minutes includes the unpaid reservations of requests that died with the gateway.
  if (active.running > 0) yield `${account.id}: still has ${active.running} tasks running`;
}

/** Every page here answers, so a task may fail only by losing its node or browser, and only with no retry left. */
function mayFail({ hasEffect, ended }: Receipt): boolean {
  return (
    ["node_lost", "browser_crashed"].includes(ended.error.code) && (hasEffect || ended.attempts >= LIMITS.attempts)
  );
}

export function* checkRuns(web: Web, { tasks, sessions }: Workload) {
  for (const receipt of [...tasks, ...sessions]) {
    const { name, hasEffect, ended } = receipt;
    const effects = web.effects.of(name);
    if (effects > 1 || (hasEffect && ended?.status === "succeeded" && effects === 0))
      yield `${name}: the site saw its side effect ${effects} times`;
    if (ended?.status === "failed" && !mayFail(receipt))
      yield `${name}: failed on attempt ${ended.attempts} with ${JSON.stringify(ended.error)}`;
  }
}

export async function* checkWebhooks(web: Web, { tasks }: Workload) {
  const due = new Map<string, string>();
  for (const { id, batchId, ended } of tasks) {
    if (ended) due.set(id, `task.${ended.status}`);
    if (batchId) due.set(batchId, "batch.ended");
  }
  await until(() => due.keys().every((id) => web.eventsOf(id).length > 0), { timeoutMs: 90_000 }).catch(
    () => undefined,
  );
  for (const [id, type] of due) {
    if (web.eventsOf(id).join() !== type) yield `${id}: its webhook events were [${web.eventsOf(id)}], not one ${type}`;
  }
}

/** What is left in folders that must be empty, or absent, once everything has stopped. */
export function* checkEmpty(folders: string[]) {
  for (const folder of folders.filter((one) => existsSync(one))) {
    for (const name of readdirSync(folder)) yield `left behind: ${join(folder, name)}`;
  }
}
