import { fileURLToPath } from "node:url";
import { toUtf8 } from "../../protocol/encoding.ts";
import { batchRequestSchema, taskRequestSchema } from "../../protocol/tasks.ts";
import { parseJson } from "../../workers/gateway/api/http/body.ts";
import { validate } from "../../workers/gateway/api/http/validation.ts";
import { ApiError } from "../../workers/gateway/platform/errors.ts";

const list = (count: number, item: string) => `[${`${item},`.repeat(count - 1)}${item}]`;
function map(count: number, value: string, prefix = "k") {
  const slices = Array.from({ length: Math.ceil(count / 1000) }, (_, slice) =>
    Array.from(
      { length: Math.min(1000, count - slice * 1000) },
      (_, at) => `"${prefix}${(slice * 1000 + at).toString(36)}":${value}`,
    ).join(),
  );
  return `{${slices.join()}}`;
}
const task = (field: string, value: string) => `{"url":"https://site.example/","${field}":${value}}`;
const batch = (one: string) => `{"tasks":${list(1000, one)}}`;

/** Bodies within the size limit that are wrong throughout, and the words with which each is refused. */
export const CROWDED: Record<string, [body: () => string, words: string]> = {
  "two million items": [() => task("actions", list(2e6, "1")), "limit of 500000 values"],
  "a million objects": [() => task("cookies", list(1.7e6, "{}")), "limit of 500000 values"],
  "unknown fields": [() => map(450_000, "1"), "limit of 20000 fields"],
  "bad headers": [() => task("headers", map(20_000, "1", " ")), "headers. 0: not a valid header name"],
  "bad cookies": [() => task("cookies", list(10_000, map(20, "1"))), "cookies[0].name: is required"],
  "bad rules in rules": [
    () => task("extract", map(200, `{"fields":${map(2000, "1")}}`)),
    "extract.k0.fields.k0: expected",
  ],
  "bad fields in actions": [
    () => task("actions", list(100, `{"type":"fillForm","fields":${map(4000, "null")}}`)),
    "actions[0].fields.k0: expected",
  ],
  "a batch of bad actions": [() => batch(task("actions", list(100, '{"type":"click"}'))), "tasks[0].actions[0]: give"],
  "a batch of bad rules": [() => batch(task("extract", map(400, "1"))), "tasks[0].extract.k0: expected"],
};

export const isBatch = (body: string) => body.startsWith('{"tasks"');

// Run as a program under a heap limit, it prints how each body is refused.
if (process.argv[1] === fileURLToPath(import.meta.url)) {
  for (const [make] of Object.values(CROWDED)) {
    const body = make();
    try {
      validate(isBatch(body) ? batchRequestSchema : taskRequestSchema, parseJson(toUtf8(body)));
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      console.log(error.message);
    }
  }
}
