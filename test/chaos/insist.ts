import { setTimeout as sleep } from "node:timers/promises";
import type { Answer, TestAccount } from "../support/index.ts";

export const PATIENCE_MS = 240_000;

/** Sends a request again, with its key, until it has a final answer. */
export async function insist(
  account: TestAccount,
  method: string,
  path: string,
  body?: object,
  key?: string,
): Promise<Answer> {
  for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await sleep(500)) {
    const answer = await account.send(method, path, body, key ? { "idempotency-key": key } : {}).catch(() => undefined);
    if (answer && ![429, 502, 503, 504].includes(answer.status)) return answer;
  }
  throw new Error(`${method} ${path} had no final answer in ${PATIENCE_MS / 1000} s`);
}
