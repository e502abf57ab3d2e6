import { type Bytes, readAll } from "../../../../protocol/encoding.ts";
import { syntaxProblem } from "../../../../protocol/json-syntax.ts";
import { exceededLimit, sniffEncoding } from "../../../../protocol/json-text.ts";
import { encodingProblem } from "../../../../protocol/legacy-encodings.ts";
import { LIMITS } from "../../../../protocol/limits.ts";
import { ApiError, tooLarge } from "../../platform/errors.ts";

/** Reads a body, and stops at the limit whether or not a length was declared. */
export async function readBytes(request: Request, limitBytes: number = LIMITS.requestBytes): Promise<Bytes> {
  const declared = request.headers.get("content-length");
  if (Number(declared) > limitBytes) throw tooLarge(limitBytes);
  if (declared !== null || !request.body) return new Uint8Array(await request.arrayBuffer());
  const bytes = await readAll(request.body.values({ preventCancel: true }), limitBytes);
  if (!bytes) throw tooLarge(limitBytes);
  return bytes;
}

function decode(bytes: Uint8Array): string {
  try {
    return new TextDecoder(sniffEncoding(bytes), { fatal: true, ignoreBOM: false }).decode(bytes);
  } catch {
    throw new ApiError("invalid_json", `The request body ${encodingProblem(bytes)}. Send JSON in UTF-8.`);
  }
}

/** 5 MiB of `{},` would parse into more objects than a Worker has memory for. A full batch stays well under these. */
const JSON_LIMITS = { depth: LIMITS.jsonDepth, values: 500_000, fields: 20_000 } as const;

function checkShape(text: string): void {
  const exceeded = exceededLimit(text, JSON_LIMITS);
  if (!exceeded) return;
  if (exceeded === "depth") {
    throw new ApiError("invalid_request", `The JSON nests past the depth limit of ${JSON_LIMITS.depth}. Flatten it.`);
  }
  const [limit, what] =
    exceeded === "fields" ? [JSON_LIMITS.fields, "fields an object"] : [JSON_LIMITS.values, "values"];
  const message = `The JSON is over the limit of ${limit} ${what}. Send less at once, or a large body as a string.`;
  throw new ApiError("too_large", message, { limit });
}

/** An empty body counts as `{}`. */
export function parseJson(bytes: Uint8Array): unknown {
  const text = decode(bytes);
  if (text.trim() === "") return {};
  checkShape(text);
  try {
    return JSON.parse(text);
  } catch {
    const isForm = /^(\w+=|--)/.test(text.slice(0, 100));
    const problem = isForm ? 'a form, not valid JSON. Send its fields as { "name": "value" }' : syntaxProblem(text);
    throw new ApiError("invalid_json", `The request body is ${problem}.`);
  }
}

/** A file's bytes: the body itself, or the one file of a form, as `curl -F` and browsers send it. */
export async function readUpload(request: Request, limitBytes?: number): Promise<Uint8Array> {
  const bytes = await readBytes(request, limitBytes);
  const type = request.headers.get("content-type") ?? "";
  if (!/^multipart\/form-data;/i.test(type)) return bytes;
  const form = await new Response(bytes, { headers: { "content-type": type } }).formData().catch(() => undefined);
  const [file, another] = [...(form?.values() ?? [])].filter((value) => typeof value !== "string");
  if (another) throw new ApiError("invalid_request", "The form holds several files. Send one at a time.");
  return file ? new Uint8Array(await file.arrayBuffer()) : bytes;
}
