import { type Bytes, concatBytes } from "../../../protocol/encoding.ts";

/** All the chunks as one, or null as soon as they pass the limit. */
export async function readAll(chunks: AsyncIterable<Uint8Array>, limitBytes: number): Promise<Bytes | null> {
  const parts: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of chunks) {
    length += chunk.length;
    if (length > limitBytes) return null;
    parts.push(chunk);
  }
  return concatBytes(parts);
}
