import { setTimeout as sleep } from "node:timers/promises";
import { bodyOf } from "../../support/client.ts";
import { startSite } from "../../support/site.ts";
import { type Stack, startStack } from "../../support/stack.ts";
import { until } from "../../support/until.ts";
import { type Options, stopping, timeMs } from "../measure.ts";
import { roleOf, treeOf } from "../processes.ts";
import { figure, median, notes, printRatio, printValue } from "../report.ts";
import * as heavy from "./heavy.ts";
import type { Scene } from "./load.ts";
import { type Errand, fetchFile, readPage, SMALL_ROUTES, useSession } from "./small.ts";

const TIMES_SLOWER = 3;
const MAKING_ROOM_MS = 2000;
const PAUSE_MS = 200;
/** Beside a neighbour, samples are taken for at least this long, so that they see it at every stage of its work. */
const BESIDE_MS = 6000;

const inBrowser = readPage("browser");
const click = { actions: [{ type: "click", selector: "button" }] };

/** The heavy neighbour in words and in deed, and what the small customer does that needs the same thing. */
export const CASES: Record<string, [string, heavy.Neighbour, Errand]> = {
  silent: ["ten tasks to a silent site", heavy.silentSite({}), inBrowser],
  "silent-actions": ["ten tasks with actions to a silent site", heavy.silentSite(click), inBrowser],
  divs: ["ten pages of a million nested divs", heavy.nestedDivs, readPage("http")],
  stalled: ["ten downloads that stall at 12 MiB", heavy.stalledDownloads, fetchFile],
  sessions: ["accounts that hold the session slots", heavy.sessionHolders, useSession],
  memory: ["pages that hold 2.3 GB", heavy.heavyPage("buffers"), inBrowser],
  downloads: ["pages that download 600 MB", heavy.heavyPage("download"), inBrowser],
  popups: ["pages that open 30 popups", heavy.heavyPage("popups"), inBrowser],
  console: ["pages that log 400 MB", heavy.heavyPage("logs"), inBrowser],
  flood: ["a flood of uncharged submissions", heavy.unchargedFlood, readPage("http")],
};

/** Prints the case's row, and gives how many of the small customer's errands failed beside the neighbour. */
async function runCase(stack: Stack, name: string, quick: boolean): Promise<number> {
  const [title, startNeighbour, errand] = CASES[name];
  const count = quick ? 2 : 7;
  await using smallSite = stopping(await startSite(SMALL_ROUTES));
  await using site = stopping(await startSite());
  const createAccount: Scene["createAccount"] = async (credits = 1e9) =>
    stack.client(bodyOf(await stack.admin.post("/v1/admin/accounts", { name: "Benchmark", credits })).key);
  const [{ slots }] = bodyOf(await stack.admin.get("/v1/admin/nodes")).items;
  const nodePid = treeOf(stack.process.pid).find((pid) => roleOf(pid) === "node") as number;
  const customer = await createAccount();
  const [alone, beside, failures]: [number[], number[], string[]] = [[], [], []];

  // The first two warm up, and give the last neighbour's pages time to close.
  for (let round = -2; round < count; round++) {
    await sleep(PAUSE_MS);
    const ms = await timeMs(() => errand(customer, smallSite.url));
    if (round >= 0) alone.push(ms);
  }

  await using load = stopping(await startNeighbour({ site, createAccount, slots, nodePid }));
  const expectThat = (condition: () => boolean | Promise<boolean>) =>
    until(condition, { intervalMs: PAUSE_MS }).catch((cause) => {
      const customer = `The small customer took [${beside.map(figure).join("; ")}] ms, and failed with [${failures}]`;
      throw new Error(`The neighbour "${name}" is not at work: ${load.evidence()}. ${customer}.`, { cause });
    });
  await expectThat(load.isAtWork);
  const endsAt = performance.now() + (quick ? 0 : BESIDE_MS);
  while (beside.length < count || performance.now() < endsAt) {
    beside.push(await timeMs(() => errand(customer, smallSite.url).catch(({ message }) => failures.push(message))));
    await sleep(PAUSE_MS);
    await expectThat(load.isAtWork);
  }
  if (load.hasProvedHeavy) await expectThat(load.hasProvedHeavy);

  const atMost = Math.floor(10 * (TIMES_SLOWER + MAKING_ROOM_MS / median(alone))) / 10;
  printRatio(`A small customer beside ${title}, ms`, beside, "alone", alone, { atMost });
  notes.push(
    `Beside ${title}: ${load.evidence()}. The slowest of ${beside.length} took ${figure(Math.max(...beside))} ms.`,
  );
  for (const failure of new Set(failures)) notes.push(`Failed beside ${title}: ${failure}`);
  return failures.length;
}

export async function neighbours({ quick, case: only }: Options): Promise<void> {
  await using stack = stopping(await startStack({ env: { FOXGATE_ENGINE: "chromium" } }));
  let failures = 0;
  for (const name of only ? [only] : Object.keys(CASES)) failures += await runCase(stack, name, quick);
  printValue("The small customer's tasks that failed", [failures], { atMost: 0 });
}
