import { expect, test } from "vitest";
import type { Outcome } from "../../../protocol/jobs.ts";
import { type Gateway, Transfer } from "./transfer.ts";

const failed = (inline?: string): Outcome => ({
  status: "failed",
  error: { code: "timeout", message: "Too late." },
  ...(inline && { diagnostics: { inline } }),
});
const NEVER = 0;

test.for([
  { name: "all is taken", upload: 204, refuses: [], taken: failed("whole") },
  { name: "the upload is refused", upload: 413, refuses: [], taken: failed("bare") },
  { name: "the upload never ends", upload: NEVER, refuses: [], taken: failed("bare") },
  { name: "the diagnostics are refused", upload: 204, refuses: ["whole"], taken: failed() },
])("a failure is reported when $name", async ({ upload, refuses, taken }) => {
  const accepted: unknown[] = [];
  const gateway: Gateway = {
    async send({ method, body }) {
      const status = method === "PUT" ? upload : refuses.some((word) => String(body).includes(word)) ? 400 : 204;
      if (status === NEVER) await new Promise(() => {});
      if (method === "POST" && status === 204) accepted.push(JSON.parse(String(body)));
      return { ok: status === 204, status, body: new Uint8Array() };
    },
  };
  const transfer = new Transfer(gateway, { jobId: "task", attempt: 1 }, new AbortController().signal);
  const outcome = await transfer.store({
    outcome: failed("whole"),
    blobs: [{ name: "screenshot", sealed: new Uint8Array(1) }],
    fallback: { outcome: failed("bare"), afterMs: 10 },
  });
  await transfer.callBack(outcome);
  expect(accepted).toEqual([taken]);
});
