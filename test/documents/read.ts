import { decodeAnswer, type ReadRequest, readDecoded } from "../../pool/browser-node/page/outputs/answer.ts";
import type { Warning } from "../../protocol/warnings.ts";

interface Options extends Partial<ReadRequest> {
  type?: string;
  path?: string;
  remainingMs?: number;
}

/** Reads bytes as a task does, in the converter threads. */
export async function read(bytes: Buffer | string, options: Options = {}) {
  const { type = "application/octet-stream", path = "/file", remainingMs = 100_000, ...request } = options;
  const answer = { url: `https://site.test${path}`, headers: { "content-type": type }, body: Buffer.from(bytes) };
  const warnings: Warning[] = [];
  const controls = { signal: AbortSignal.timeout(100_000), remainingMs, warnings };
  const outputs: ReadRequest["outputs"] = ["markdown", "text", "links", "meta"];
  const values = await readDecoded(await decodeAnswer(answer), { outputs, ...request }, controls);
  return { ...values, blocks: values?.markdown?.split("\n\n"), warnings };
}
