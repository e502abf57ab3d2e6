import { setTimeout as sleep } from "node:timers/promises";
import { LIMITS } from "../../../protocol/limits.ts";
import { bodyOf, type Client } from "../../support/client.ts";
import type { Site } from "../../support/site.ts";

/** What a heavy neighbour has to work with. */
export interface Scene {
  /** Its own site, to which it adds routes. */
  site: Site;
  /** With the default limits. */
  createAccount(credits?: number): Promise<Client>;
  slots: { browser: number; session: number };
  nodePid: number;
}

export interface Load {
  /** Whether it holds now what it is meant to hold. */
  isAtWork(): boolean | Promise<boolean>;
  /** For one whose weight shows only in how its requests end. */
  hasProvedHeavy?(): boolean;
  /** What it has done, in words. */
  evidence(): string;
  stop(): Promise<unknown>;
}

/** Repeats each step until `stop`, which rejects if a step did. */
export function keepRepeating(steps: (() => Promise<unknown>)[], pauseMs: number) {
  let isStopped = false;
  const ends = Promise.allSettled(
    steps.map(async (step) => {
      while (!isStopped) await step().then(() => sleep(pauseMs));
    }),
  );
  return async function stop(): Promise<void> {
    isStopped = true;
    for (const end of await ends) if (end.status === "rejected") throw end.reason;
  };
}

/** Keeps ten of the task in the account's hands, each with the longest timeout. */
export function keepSending(account: Client, task: object) {
  const open = new Set<string>();
  /** `succeeded` or a failure's code, for each task that ended by itself. */
  const outcomes: string[] = [];
  const cancel = (id: string) => account.delete(`/v1/tasks/${id}`);
  let isStopped = false;

  async function send(): Promise<void> {
    const limits = { timeoutMs: LIMITS.timeoutMs, queueTimeoutMs: LIMITS.timeoutMs };
    const { id } = bodyOf(await account.post("/v1/tasks", { ...task, ...limits }));
    open.add(id);
    if (isStopped) await cancel(id);
    const { status, error } = await account.wait(id);
    open.delete(id);
    if (status !== "cancelled") outcomes.push(error?.code ?? status);
  }

  const stopRepeating = keepRepeating(Array(10).fill(send), 100);
  return {
    outcomes,
    running: async (): Promise<number> => bodyOf(await account.get("/v1/tasks?status=running")).items.length,
    stop(): Promise<unknown> {
      isStopped = true;
      return Promise.all([stopRepeating(), ...[...open].map(cancel)]);
    },
  };
}
