import { z } from "zod";
import { toBase64 } from "../../../protocol/encoding.ts";
import type { Artifact } from "../../../protocol/outputs.ts";
import type { JsonSchema } from "../openapi/json-schema.ts";
import type { Api } from "./api.ts";

export type Content = { type: "text"; text: string } | { type: "image"; data: string; mimeType: string };

export interface ToolResult {
  content: Content[];
  isError?: boolean;
}

export interface Tool<Input = unknown> {
  name: string;
  title: string;
  description: string;
  input: z.ZodType<Input>;
  /** Rewrites the JSON Schema that agents are shown. Arguments are still checked against `input`. */
  present?(schema: JsonSchema): JsonSchema;
  /** Whether it leaves sites and sessions as they were. */
  readOnly: boolean;
  run(api: Api, input: Input): Promise<ToolResult>;
}

export const tool = <Input>(definition: Tool<Input>): Tool => definition;

export const text = (words: string): Content => ({ type: "text", text: words });

export const failureText = ({ code, message }: { code: string; message: string }): string => `${code}: ${message}`;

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

/** Models refuse images much over this, once it is in base64. */
export const IMAGE_BYTES = 3_500_000;

export async function imageOf(api: Api, { url, contentType, bytes }: Artifact, room = IMAGE_BYTES): Promise<Content> {
  if (bytes > room)
    return text(`At ${bytes} bytes the image is too large to show. Try format jpeg, or download ${url}`);
  return { type: "image", data: toBase64(await api.artifact(url)), mimeType: contentType };
}
