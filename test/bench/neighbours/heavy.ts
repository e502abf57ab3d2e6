import type { ServerResponse } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { DEFAULT_LIMITS } from "../../../protocol/accounts.ts";
import { LIMITS } from "../../../protocol/limits.ts";
import { bodyOf } from "../../support/client.ts";
import { HEAVY_CASES, heavyRoutes, heavyTask } from "../../support/heavy-pages.ts";
import { check } from "../measure.ts";
import { cpuMs } from "../processes.ts";
import { figure } from "../report.ts";
import { keepRepeating, keepSending, type Load, type Scene } from "./load.ts";

const MIB = 1024 * 1024;

export type Neighbour = (scene: Scene) => Promise<Load>;

/** Answers that are still open. */
class OpenAnswers extends Set<ServerResponse> {
  watch(response: ServerResponse): void {
    if (!response.destroyed) this.add(response.once("close", () => this.delete(response)));
  }
}

export const silentSite =
  (fields: object): Neighbour =>
  async ({ site, slots, createAccount }) => {
    const waiting = new OpenAnswers();
    site.routes["/"] = (_request, response) => waiting.watch(response);
    const { stop } = keepSending(await createAccount(), { url: `${site.url}/`, ...fields });
    const held = Math.min(slots.browser, DEFAULT_LIMITS.concurrency);
    return {
      isAtWork: () => waiting.size >= held,
      evidence: () => `it held ${held} of ${slots.browser} browser slots, and made ${site.requests.length} requests`,
      stop,
    };
  };

export const nestedDivs: Neighbour = async ({ site, nodePid, createAccount }) => {
  site.routes["/"] = "<div>".repeat(1_000_000);
  const task = { mode: "http", url: `${site.url}/`, outputs: ["markdown"] };
  const { running, stop } = keepSending(await createAccount(), task);
  const [startedAt, cpuBefore] = [performance.now(), cpuMs(nodePid)];
  return {
    async isAtWork() {
      const before = cpuMs(nodePid);
      await sleep(200);
      return cpuMs(nodePid) - before >= 100 && site.requests.length >= 10 && (await running()) >= 3;
    },
    evidence: () =>
      `the node kept ${figure((cpuMs(nodePid) - cpuBefore) / (performance.now() - startedAt))} cores busy`,
    stop,
  };
};

export const stalledDownloads: Neighbour = async ({ site, createAccount }) => {
  const start = Buffer.alloc(12 * MIB, "Some words. ");
  const [open, stalled] = [new OpenAnswers(), new OpenAnswers()];
  site.routes["/"] = (_request, response) => {
    open.watch(response);
    response.writeHead(200, { "content-type": "text/plain" }).write(start, () => stalled.watch(response));
  };
  const { stop } = keepSending(await createAccount(), { mode: "http", url: `${site.url}/`, outputs: ["body"] });
  return {
    isAtWork: () => open.size === 10 && stalled.size >= 6,
    evidence: () => `${open.size} downloads were open, and ${stalled.size} had taken all 12 MiB`,
    stop,
  };
};

/** More accounts than it takes to fill the node, which keep asking for all the sessions that they may have. */
export const sessionHolders: Neighbour = async ({ slots, createAccount }) => {
  const count = Math.floor(slots.session / DEFAULT_LIMITS.maxSessions) + 1;
  const accounts = await Promise.all(Array.from({ length: count }, () => createAccount()));
  const openOf = async (account) => bodyOf(await account.get("/v1/sessions?status=open")).items;
  let [held, refusals] = [0, 0];
  const stopAsking = keepRepeating(
    accounts.map((account) => async () => {
      const { body } = await account.post("/v1/sessions", {});
      if (body.error?.code === "no_capacity") refusals++;
    }),
    500,
  );
  return {
    async isAtWork() {
      held = (await Promise.all(accounts.map(openOf))).flat().length;
      return refusals > 0 && held >= slots.session / 2;
    },
    evidence: () =>
      `${count} accounts held ${held} of ${slots.session} session slots, and were refused ${refusals} more`,
    async stop() {
      await stopAsking();
      for (const account of accounts) {
        await Promise.all((await openOf(account)).map(({ id }) => account.delete(`/v1/sessions/${id}`)));
      }
    },
  };
};

/** Such a page has done its worst if it has passed a limit, or has come to its end. */
export const heavyPage =
  (kind: keyof typeof HEAVY_CASES): Neighbour =>
  async ({ site, createAccount }) => {
    Object.assign(site.routes, heavyRoutes);
    const { outcomes, running, stop } = keepSending(
      await createAccount(),
      heavyTask(site.url, kind, HEAVY_CASES[kind]),
    );
    return {
      isAtWork: async () => site.requests.length > 0 && (await running()) > 0,
      hasProvedHeavy: () => outcomes.some((outcome) => ["resource_limit", "succeeded"].includes(outcome)),
      evidence() {
        const groups = [...Map.groupBy(outcomes, (outcome) => outcome)];
        return `its tasks ended as ${groups.map(([outcome, { length }]) => `${outcome} (${length})`).join(", ") || "nothing yet"}`;
      },
      stop,
    };
  };

/** One account without credits sends batches of cached tasks, and another cancels all that it submits. */
export const unchargedFlood: Neighbour = async ({ site, createAccount }) => {
  Object.assign(site.routes, { "/": "Cached", "/silent": () => undefined });
  const [penniless, fickle] = [await createAccount(1), await createAccount()];
  const cached = { mode: "http", url: `${site.url}/`, maxAgeMs: 3_600_000 };
  check((await penniless.run(cached)).credits === 1, "the task for the cache did not take the last credit");
  const metadata = { note: "x".repeat(LIMITS.metadataBytes - 100) };
  const batch = JSON.stringify({ tasks: Array(60).fill({ ...cached, metadata }) });
  const statuses: number[] = [];
  const stop = keepRepeating(
    [
      async () => statuses.push((await penniless.post("/v1/batches", batch)).status),
      async () => {
        const { status, body } = await fickle.post("/v1/tasks", { mode: "http", url: `${site.url}/silent`, metadata });
        statuses.push(status);
        if (status < 300) await fickle.delete(`/v1/tasks/${body.id}`);
      },
    ],
    0,
  );
  const accepted = (): number => statuses.filter((status) => status < 300).length;
  let seen = 0;
  return {
    isAtWork() {
      const isSending = statuses.length > seen;
      seen = statuses.length;
      return isSending;
    },
    hasProvedHeavy: () => accepted() > 0 && !statuses.includes(400) && !statuses.includes(413),
    evidence: () => `it sent ${statuses.length} requests, of which ${accepted()} were accepted`,
    stop,
  };
};
