import { z } from "zod";
import { type Bytes, fromUtf8, readAll, toBase64 } from "../../../../protocol/encoding.ts";
import type { Artifact } from "../../../../protocol/outputs.ts";
import { ApiError } from "../../platform/errors.ts";
import type { CustomerContext } from "../../services/accounts/customer.ts";
import { openArtifact, type RawJson } from "../../services/jobs/artifacts.ts";
import { type Content, text } from "./tool.ts";

export interface Part {
  offset: number;
  maxChars: number;
}

export const partFields = (): { [Name in keyof Part]: z.ZodDefault<z.ZodNumber> } => ({
  offset: z.number().int().min(0).default(0).describe("Where in a long text to start"),
  maxChars: z.number().int().min(100).max(500_000).default(40_000).describe("The most characters to return"),
});

/** A part of a long text. It ends at a line's end if one is near, and never inside a character. */
export function partOf(whole: string, { offset, maxChars }: Part): { part: string; nextOffset: number | null } {
  let part = whole.slice(offset, offset + maxChars);
  if (offset + maxChars >= whole.length) return { part, nextOffset: null };
  const lineEnd = part.lastIndexOf("\n") + 1;
  part = lineEnd > 0.8 * maxChars ? part.slice(0, lineEnd) : part.replace(/[\ud800-\udbff]$/, "");
  return { part, nextOffset: offset + part.length };
}

/** REST streams a result. A tool parses it, which takes several times its size in memory. */
const RESULT_BYTES = 8 * 2 ** 20;

async function readBounded(chunks: AsyncIterable<Uint8Array>, remedy: string): Promise<Bytes> {
  const bytes = await readAll(chunks, RESULT_BYTES);
  if (bytes) return bytes;
  const limit = `${RESULT_BYTES / 2 ** 20} MiB`;
  throw new ApiError("result_too_large", `The result is over the ${limit} that a tool can read. ${remedy}`);
}

/** `remedy` says what to do about a result that is too large. */
export const parseResult = async <Value>(json: RawJson, remedy: string): Promise<Value> =>
  JSON.parse(typeof json === "string" ? json : fromUtf8(await readBounded(json, remedy)));

/** Models refuse images much over this, once it is in base64. */
export const IMAGE_BYTES = 3_500_000;

export async function imageOf(
  context: CustomerContext,
  { url, contentType, bytes }: Artifact,
  room = IMAGE_BYTES,
): Promise<Content> {
  if (bytes > room)
    return text(`At ${bytes} bytes the image is too large to show. Try format jpeg, or download ${url}`);
  const [token = "", name = ""] = url.split("/").slice(-2);
  const { chunks } = await openArtifact(context.env, token, name);
  return { type: "image", data: toBase64(await readBounded(chunks, `Download ${url}`)), mimeType: contentType };
}
