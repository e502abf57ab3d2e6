import { toUtf8 } from "../../../../protocol/encoding.ts";
import { type ErrorCode, REQUEST_ERRORS } from "../../../../protocol/errors.ts";
import type { RawJson } from "../../services/jobs/artifacts.ts";

export const JSON_HEADERS = { "content-type": "application/json; charset=utf-8" };

const STATUSES: Partial<Record<ErrorCode, number>> = { ...REQUEST_ERRORS, timeout: 504 };

/** Any other code is a browser's failure that ends a request, such as a session whose first page does not open. */
export const statusOf = (code: ErrorCode): number => STATUSES[code] ?? 502;

export const downloadHeaders = (contentType: string, filename: string): Record<string, string> => ({
  "content-type": contentType,
  "content-disposition": `attachment; filename="${filename}"`,
});

export const json = (value: unknown, status = 200): Response =>
  new Response(JSON.stringify(value), { status, headers: JSON_HEADERS });

/** A stream that asks for the next chunk only when its reader wants one. */
export function streamOf(chunks: AsyncGenerator<Uint8Array>): ReadableStream<Uint8Array> {
  return new ReadableStream({
    async pull(controller) {
      for (let next = await chunks.next(); ; next = await chunks.next()) {
        if (next.done) return controller.close();
        if (next.value.length > 0) return controller.enqueue(next.value);
      }
    },
    async cancel() {
      await chunks.return(undefined);
    },
  });
}

/** Answers with JSON that is not parsed, between the JSON text `before` and `after`. */
export function rawJson(content: RawJson, before = "", after = ""): Response {
  async function* whole(chunks: AsyncGenerator<Uint8Array>): AsyncGenerator<Uint8Array> {
    yield toUtf8(before);
    yield* chunks;
    yield toUtf8(after);
  }
  const body = typeof content === "string" ? before + content + after : streamOf(whole(content));
  return new Response(body, { headers: JSON_HEADERS });
}
