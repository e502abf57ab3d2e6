import type { IncomingMessage } from "node:http";
import { pipeline, Readable, type Transform } from "node:stream";
import zlib from "node:zlib";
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

/** The body after decompression. It stops reading once it has more than `limitBytes`. */
export async function readBody(response: IncomingMessage, limitBytes: number, signal: AbortSignal): Promise<Buffer> {
  const named = response.headers["content-encoding"]?.toLowerCase().split(",") ?? [];
  const encodings = named.map((name) => name.trim()).filter((name) => DECODERS.has(name));
  if (encodings.length > MOST_ENCODINGS) throw codedError("HPE_INVALID_ENCODING");
  const chunks: Buffer[] = [];
  let size = 0;
  const allowance = new BodyAllowance();
  try {
    for await (const chunk of encodings.reduceRight<AsyncIterable<Buffer>>(decoded, response)) {
      chunks.push(chunk);
      size += chunk.length;
      if (size > limitBytes) break;
      await allowance.grownTo(size, signal);
    }
  } finally {
    allowance.release();
  }
  return chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks, size);
}
