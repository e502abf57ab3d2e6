import type { IncomingMessage } from "node:http";
import { pipeline, Readable, type Transform } from "node:stream";
import zlib from "node:zlib";
import { LIMITS } from "../../../../protocol/limits.ts";
import { pageTooLarge } from "../../support/failures.ts";
import { codedError } from "../egress/connection-errors.ts";
import { BodyAllowance } from "./large-bodies.ts";

const MOST_ENCODINGS = 3;
const chunkSize = 64 * 1024;
/** Browsers take a stream that lacks its trailer. */
const lenient = { chunkSize, finishFlush: zlib.constants.Z_SYNC_FLUSH };

/** `deflate` means the zlib format, but some servers send it bare. */
const hasZlibHeader = (start: Buffer): boolean =>
  ((start[0] ?? 0) & 0x0f) === 8 && (start.length < 2 || start.readUInt16BE(0) % 31 === 0);

const DECODERS = new Map<string, (start: Buffer) => Transform>([
  ["gzip", () => zlib.createGunzip(lenient)],
  ["x-gzip", () => zlib.createGunzip(lenient)],
  ["deflate", (start) => (hasZlibHeader(start) ? zlib.createInflate : zlib.createInflateRaw)(lenient)],
  ["br", () => zlib.createBrotliDecompress({ chunkSize })],
  // A window of 8 MiB is the most that HTTP allows.
  ["zstd", () => zlib.createZstdDecompress({ chunkSize, params: { [zlib.constants.ZSTD_d_windowLogMax]: 23 } })],
]);

async function* decoded(source: AsyncIterable<Buffer>, encoding: string): AsyncIterable<Buffer> {
  const chunks = source[Symbol.asyncIterator]();
  const first = await chunks.next();
  const decoder = first.done ? undefined : DECODERS.get(encoding)?.(first.value);
  if (!decoder) return;
  decoder.write(first.value);
  // A failure reaches the reader through the decoder.
  yield* pipeline(
    Readable.from({ [Symbol.asyncIterator]: () => chunks }, { objectMode: false }),
    decoder,
    () => undefined,
  );
}

/** Between two encodings, a few bytes can unpack to gigabytes that unpack to nothing. */
async function* atMost(source: AsyncIterable<Buffer>, limitBytes: number): AsyncIterable<Buffer> {
  let size = 0;
  for await (const chunk of source) {
    size += chunk.length;
    if (size > limitBytes) throw pageTooLarge();
    yield chunk;
  }
}

export interface BodyRequest {
  limitBytes: number;
  signal: AbortSignal;
  /** Keeps a large body's place for as long as its owner needs the bytes. Without it, the place ends with the read. */
  allowance?: BodyAllowance;
}

/** The body after decompression. It stops reading once it has more than `limitBytes`. */
export async function readBody(response: IncomingMessage, request: BodyRequest, account: string): Promise<Buffer> {
  const { limitBytes, signal, allowance = new BodyAllowance() } = request;
  const named = response.headers["content-encoding"]?.toLowerCase().split(",") ?? [];
  const encodings = named.map((name) => name.trim()).filter((name) => DECODERS.has(name));
  if (encodings.length > MOST_ENCODINGS) throw codedError("HPE_INVALID_ENCODING");
  const body = encodings.reduceRight<AsyncIterable<Buffer>>(
    (source, encoding) => decoded(source === response ? source : atMost(source, 2 * LIMITS.outputBytes), encoding),
    response,
  );
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of body) {
      chunks.push(chunk);
      size += chunk.length;
      if (size > limitBytes) break;
      await allowance.grownTo(size, { account, signal });
    }
  } finally {
    if (!request.allowance) allowance.release();
  }
  return chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks, size);
}
