import { setTimeout as sleep } from "node:timers/promises";
import { hasEnded } from "../../protocol/tasks.ts";
import { type Answer, bodyOf, type TestAccount } from "../support/index.ts";
import { createDice, type Dice } from "./dice.ts";
import { insist, PATIENCE_MS } from "./insist.ts";
import { Tally } from "./tally.ts";
import { contentOf, partsOf, type Web } from "./web.ts";

const BATCH_SIZE = 4;
const SESSION_PRICE = 5;

const effectOf = (name: string) => ({
  type: "evaluate",
  script: `(await fetch("/page?name=${name}", { method: "POST" })).ok`,
});

/** The prices are written out here, so that the expected balances owe nothing to the gateway. */
const TASKS = {
  http: { price: 1, mode: "http" },
  large: { price: 1, mode: "http", shape: "large" },
  post: { price: 1, mode: "http", effect: () => ({ method: "POST", body: "order" }) },
  browser: { price: 5, mode: "browser", shape: "scripted" },
  framed: { price: 5, mode: "browser", shape: "framed" },
  action: { price: 5, mode: "browser", effect: (name) => ({ actions: [effectOf(name), { type: "wait", ms: 500 }] }) },
  auto: { price: 1, mode: "auto" },
  escalated: { price: 5, mode: "auto", shape: "scripted" },
};

const MIX = {
  http: 15,
  large: 2,
  post: 6,
  browser: 1,
  framed: 1,
  action: 2,
  auto: 2,
  escalated: 1,
  batch: 2,
  cancel: 3,
  resend: 3,
  session: 2,
};
export const JOB_KINDS = Object.keys(MIX);

/** One task or session that the gateway acknowledged, as its client saw it. */
export interface Receipt {
  id: string;
  name: string;
  account: TestAccount;
  batchId?: string;
  /** The first ended state that the client read. */
  ended?: Answer["body"];
  /** What it must have cost. */
  owed?: number;
  hasEffect: boolean;
}

/** Behaves as careful customers do: each request is sent again, with its key, until it has a final answer. */
export class Workload {
  readonly tasks: Receipt[] = [];
  readonly sessions: Receipt[] = [];
  readonly problems: string[] = [];
  readonly kinds = new Tally();
  readonly running = new Set<Promise<void>>();
  readonly #gatewayUrl: string;
  readonly #web: Web;
  readonly #accounts: TestAccount[];
  readonly #seed: number;
  readonly #nextKind: () => string;
  #started = 0;

  constructor(gatewayUrl: string, web: Web, accounts: TestAccount[], seed: number) {
    this.#gatewayUrl = gatewayUrl;
    this.#web = web;
    this.#accounts = accounts;
    this.#seed = seed;
    this.#nextKind = createDice(seed, "mix").deck(
      Object.entries(MIX).flatMap(([kind, share]) => Array(share).fill(kind)),
    );
  }

  /** Resolves once the job has ended. */
  start(kind = this.#nextKind()): Promise<void> {
    const name = `${kind}-${this.#started++}`;
    const dice = createDice(this.#seed, name);
    this.kinds.add(kind);
    const job = this.#run(kind, name, this.#accounts[dice.below(this.#accounts.length)], dice)
      .catch((error) => void this.problems.push(`${name}: ${error.message}`))
      .finally(() => this.running.delete(job));
    this.running.add(job);
    return job;
  }

  async #run(kind: string, name: string, account: TestAccount, dice: Dice): Promise<void> {
    if (kind === "session") return this.#session(name, account, dice);
    if (kind === "batch") return this.#batch(name, account, dice);
    const type = TASKS[kind] ?? TASKS.http;
    const submit = (query = "") => insist(account, "POST", `/v1/tasks${query}`, request, name);
    const request = this.#request(name, type, dice);
    if (kind === "resend") {
      // The client hangs up at some point of admission, or of the wait.
      await fetch(`${this.#gatewayUrl}/v1/tasks?waitMs=60000`, {
        method: "POST",
        headers: { authorization: `Bearer ${account.key}`, "idempotency-key": name },
        body: JSON.stringify(request),
        signal: AbortSignal.timeout(dice.below(200)),
      }).catch(() => undefined);
    }
    const answers = await Promise.all(
      kind === "resend" ? [submit(), submit()] : [submit(`?waitMs=${dice.below(2) * 5000}`)],
    );
    const [id, ...others] = new Set(answers.map((answer) => bodyOf(answer).id));
    if (others.length > 0) throw new Error(`one Idempotency-Key made the tasks ${id} and ${others}`);
    await this.#follow({ id, name, account, hasEffect: "effect" in type }, type.price, kind === "cancel" && dice);
  }

  #request(name: string, { mode, shape = "plain", effect = undefined }, dice: Dice) {
    // Slow pages keep work in hand when a fault strikes.
    const ms = dice.below(mode === "http" && !effect ? 400 : 1500);
    const outputs = [shape === "framed" ? "markdown" : "html"];
    return { url: this.#web.pageUrl(name, { ms, shape }), mode, outputs, timeoutMs: 120_000, ...effect?.(name) };
  }

  async #batch(name: string, account: TestAccount, dice: Dice): Promise<void> {
    const names = Array.from({ length: BATCH_SIZE }, (_, index) => `${name}-${index}`);
    const tasks = names.map((one) => this.#request(one, TASKS.http, dice));
    const { id: batchId, taskIds } = bodyOf(await insist(account, "POST", "/v1/batches", { tasks }, name));
    await Promise.all(
      names.map((one, index) =>
        this.#follow({ id: taskIds[index], name: one, account, batchId, hasEffect: false }, TASKS.http.price),
      ),
    );
  }

  async #follow(receipt: Receipt, price: number, cancel: Dice | false = false): Promise<void> {
    const { id, name, account } = receipt;
    this.tasks.push(receipt);
    if (cancel) {
      await sleep(cancel.below(400));
      bodyOf(await insist(account, "DELETE", `/v1/tasks/${id}`));
    }
    const deadline = Date.now() + PATIENCE_MS;
    let task: Answer["body"];
    do {
      if (Date.now() > deadline) throw new Error(`${id} never ended`);
      // A cancellation that comes too late erases the result.
      task = bodyOf(await insist(account, "GET", `/v1/tasks/${id}?waitMs=10000&result=${!cancel}`));
    } while (!hasEnded(task.status));
    const { result, ...ended } = task;
    Object.assign(receipt, { ended, owed: task.status === "succeeded" ? price : 0 });
    if (task.status === "cancelled" && !cancel) throw new Error("was cancelled unasked");
    if (task.status !== "succeeded" || cancel) return;
    const content = result.markdown ?? result.html;
    const parts = result.markdown === undefined ? [name] : partsOf(name);
    const missing = parts.filter((part) => !content.includes(contentOf(part)));
    if (missing.length > 0) throw new Error(`paid for a result without ${missing}: ${content.slice(0, 200)}`);
  }

  async #session(name: string, account: TestAccount, dice: Dice): Promise<void> {
    const opened = await insist(account, "POST", "/v1/sessions", { url: this.#web.pageUrl(name) }, name);
    // Lost while it opened. Without a receipt, the books must show it as free.
    if (opened.status === 410) return;
    const { id } = bodyOf(opened);
    const receipt: Receipt = { id, name, account, hasEffect: true };
    this.sessions.push(receipt);
    const actions = [effectOf(name), { type: "wait", ms: dice.below(1500) }, { type: "text" }];
    const acted = await insist(account, "POST", `/v1/sessions/${id}/actions`, { actions }, name);
    const last = acted.status === 410 ? acted.body : bodyOf(acted).results.at(-1);
    receipt.ended = bodyOf(await insist(account, "DELETE", `/v1/sessions/${id}`));
    // A lost session is billed up to its node's last heartbeat, which may have come before it opened.
    const { closeReason, credits } = receipt.ended;
    receipt.owed = ["node_lost", "open_failed"].includes(closeReason) && credits === 0 ? 0 : SESSION_PRICE;
    if (
      last.ok
        ? !last.value.includes(contentOf(name))
        : !["session_closed", "browser_crashed", "timeout"].includes(last.error.code)
    ) {
      throw new Error(`its actions gave ${JSON.stringify(last).slice(0, 200)}`);
    }
  }
}
