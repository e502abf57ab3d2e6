import { startFakeNode } from "../support/fake-node.ts";
import type { Callers, Stack } from "../support/index.ts";

const RESULT = { url: "", statusCode: 200, headers: {}, requestHeaders: {}, title: "", engine: null, matched: null };
const PROXY_CHECK = {
  ok: false,
  ip: null,
  country: null,
  timezone: null,
  geolocation: null,
  latencyMs: null,
  error: null,
};
const ROOMY = { browser: 1000, http: 1000, session: 1000 };

/** A node that opens nothing, and answers every task and call at once. */
export async function startWillingNode(stack: Callers, pool = "default") {
  const node = await startFakeNode(stack, { pool, slots: ROOMY });

  async function answer(message) {
    if (message.type === "task") await node.succeed(message, RESULT);
    if (message.type === "close")
      await node.report(message, { status: "closed", reason: message.reason, durationMs: 1 });
    if (message.type !== "call") return;
    const { actions = [] } = await node.read(message);
    const failed = { ok: false, error: { code: "action_failed", message: "No browser is here." } };
    const live = { frame: null, problem: null };
    const values = { open: null, actions: { results: actions.map(() => failed) }, checkProxy: PROXY_CHECK, live };
    await node.reply(message, values[message.operation]);
  }

  const timer = setInterval(() => node.messages.splice(0).forEach(answer), 2);
  return {
    async stop() {
      clearInterval(timer);
      await node.stop();
    },
  };
}

/** The gateway logs whatever it did not expect, also where no caller is there to get a 500. */
export const loggedErrors = (stack: Stack): string[] =>
  stack
    .logs()
    .split("\n")
    .filter((line) => /\\?"level\\?":\\?"error|Uncaught/.test(line));
