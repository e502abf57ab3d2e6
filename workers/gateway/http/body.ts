import { type Bytes, concatBytes } from "../../../protocol/encoding.ts";
import { LIMITS } from "../../../protocol/limits.ts";
import { ApiError } from "./errors.ts";

export function tooLarge(limitBytes: number): ApiError {
  const limit = `${Number((limitBytes / 2 ** 20).toFixed(2))} MiB`;
  return new ApiError("too_large", `The request body is over the limit of ${limit}. Send less at once.`, {
    limitBytes,
  });
}

/** Reads a body, and stops at the limit whether or not a length was declared. */
export async function readBytes(request: Request, limitBytes: number = LIMITS.requestBytes): Promise<Bytes> {
  const declared = request.headers.get("content-length");
  if (Number(declared) > limitBytes) throw tooLarge(limitBytes);
  if (declared !== null || !request.body) return new Uint8Array(await request.arrayBuffer());
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of request.body.values({ preventCancel: true })) {
    length += chunk.length;
    if (length > limitBytes) throw tooLarge(limitBytes);
    chunks.push(chunk);
  }
  return concatBytes(chunks);
}

/** Windows shells save JSON as UTF-16, or as UTF-8 with a byte-order mark, which the decoder drops. */
function decode(bytes: Uint8Array): string {
  const [first, second] = bytes;
  let encoding = "utf-8";
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) encoding = "utf-16le";
  else if ((first === 0xfe && second === 0xff) || (first === 0 && second)) encoding = "utf-16be";
  try {
    return new TextDecoder(encoding, { fatal: true, ignoreBOM: false }).decode(bytes);
  } catch {
    throw new ApiError("invalid_json", `The request body is not valid ${encoding.toUpperCase()}. Send JSON in UTF-8.`);
  }
}

/** 5 MiB of `{},` would parse into more objects than a Worker has memory for. A full batch stays well under these. */
export const JSON_LIMITS = { values: 500_000, fields: 20_000 } as const;

function overLimit(what: string, limit: number): ApiError {
  const message = `The JSON is over the limit of ${limit} ${what}. Send less at once, or a large body as a string.`;
  return new ApiError("too_large", message, { limit });
}

/** Checked before parsing, so that JSON that is too deep or too crowded costs no memory. */
function checkShape(text: string): void {
  const fieldsByDepth = new Uint32Array(LIMITS.jsonDepth + 1);
  let depth = 0;
  let values = 0;
  let inString = false;
  for (let at = 0; at < text.length && depth >= 0; at++) {
    const char = text[at];
    if (inString) {
      if (char === "\\") at++;
      else if (char === '"') inString = false;
    } else if (char === '"') inString = true;
    else if (char === "]" || char === "}") depth--;
    else if (char === ",") values++;
    else if (char === ":") {
      fieldsByDepth[depth] = (fieldsByDepth[depth] as number) + 1;
      if ((fieldsByDepth[depth] as number) > JSON_LIMITS.fields)
        throw overLimit("fields an object", JSON_LIMITS.fields);
    } else if (char === "[" || char === "{") {
      if (++depth > LIMITS.jsonDepth) {
        throw new ApiError(
          "invalid_request",
          `The JSON nests past the depth limit of ${LIMITS.jsonDepth}. Flatten it.`,
        );
      }
      fieldsByDepth[depth] = 0;
      values++;
    }
    if (values > JSON_LIMITS.values) throw overLimit("values", JSON_LIMITS.values);
  }
}

/** An empty body counts as `{}`. */
export function parseJson(bytes: Uint8Array): unknown {
  const text = decode(bytes);
  if (text.trim() === "") return {};
  checkShape(text);
  try {
    return JSON.parse(text);
  } catch (error) {
    // The parser's own message quotes the body, which may hold a secret.
    const place = /line \d+ column \d+/.exec((error as Error).message)?.[0];
    throw new ApiError(
      "invalid_json",
      `The request body is not valid JSON${place ? ` at ${place}` : ""}. Check its quotes, commas and brackets.`,
    );
  }
}
