import { z } from "zod";
import { browserFields } from "../../../../protocol/browser-options.ts";
import { webUrlSchema } from "../../../../protocol/common.ts";
import { TEXT_OUTPUTS } from "../../../../protocol/outputs.ts";
import { documentFields, markdownFields, screenshotFields } from "../../../../protocol/page-options.ts";
import { hasEnded, modeSchema, type TaskResult, taskRequestSchema } from "../../../../protocol/tasks.ts";
import type { CustomerContext } from "../../services/accounts/customer.ts";
import { readTask, submitTask, type TaskAnswer } from "../../services/tasks/tasks.ts";
import { validate } from "../http/validation.ts";
import { diagnosticsContent } from "./diagnostics.ts";
import { imageOf, type Part, parseResult, partFields, partOf } from "./results.ts";
import { failureText, oneLine, type Tool, type ToolResult, text, tool, warningLines } from "./tool.ts";

/** Clients commonly give up on a call after 60 s. */
const WAIT = { waitMs: 50_000 };
/** An agent that has moved on should not pay for a task that starts much later. */
const QUEUE_TIMEOUT_MS = 120_000;

const FORMATS = [...TEXT_OUTPUTS, "meta", "console", "network"] as const;

function textOf(result: TaskResult): string {
  const format = FORMATS.find((name) => result[name] !== undefined);
  if (format === "links") return (result.links ?? []).map((link) => `${link.url} ${link.text}`.trim()).join("\n");
  const value = format ? result[format] : "";
  if (Array.isArray(value)) return value.map((entry) => JSON.stringify(entry)).join("\n");
  return typeof value === "string" ? value : JSON.stringify(value);
}

async function present(
  context: CustomerContext,
  { task, result: json, diagnostics }: TaskAnswer,
  wanted: Part,
): Promise<ToolResult> {
  const { id, status, credits } = task;
  if (!hasEnded(status)) {
    return { content: [text(`The task is still ${status}. Call get_result with taskId ${id} to wait for it.`)] };
  }
  const remedy = `GET /v1/tasks/${id} has all of it.`;
  if (json === null) {
    // A failure's message says by itself that it kept its charge.
    const cause = task.error ? failureText(task.error) : `The task was cancelled. ${task.refundDenied ?? ""}`.trim();
    const page = diagnostics ? await diagnosticsContent(context, await parseResult(diagnostics, remedy)) : [];
    return { content: [text(`${cause}\ntaskId: ${id}\ncredits: ${credits}`), ...page], isError: true };
  }
  const result = await parseResult<TaskResult>(json, remedy);
  const facts = [
    `url: ${result.url}`,
    `title: ${oneLine(result.title, 300)}`,
    `statusCode: ${result.statusCode}`,
    `taskId: ${id}`,
    `credits: ${credits} for the task${task.cached ? " (cached)" : ""}`,
    ...warningLines(result.warnings),
  ];
  if (result.screenshot) return { content: [text(facts.join("\n")), await imageOf(context, result.screenshot)] };
  const whole = textOf(result);
  const { part, nextOffset } = partOf(whole, wanted);
  if (nextOffset !== null) {
    facts.push(
      `more: of ${whole.length} characters. Call get_result with offset ${nextOffset} for the next part, free.`,
    );
  }
  const nothing = whole ? `(The text ends at offset ${whole.length}.)` : "(The page has no such content.)";
  return { content: [text(facts.join("\n")), text(part || nothing)] };
}

async function runTask(context: CustomerContext, request: object, wanted: Part): Promise<ToolResult> {
  const spec = validate(taskRequestSchema, { ...request, queueTimeoutMs: QUEUE_TIMEOUT_MS });
  return present(context, await submitTask(context, spec, WAIT), wanted);
}

/** A tool takes options side by side, and a task takes them in groups. A group without any is left out. */
function grouped(input: object, groups: Record<string, object>): object {
  const request: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(input)) {
    const group = Object.keys(groups).find((one) => name in (groups[one] as object));
    request[group ?? name] = group ? { ...(request[group] as object), [name]: value } : value;
  }
  return request;
}

export function pageTools(): Tool[] {
  const { waitUntil, waitFor, timeoutMs, maxAgeMs } = taskRequestSchema.shape;
  const { profile, proxy, locale, viewport, colorScheme, pool } = browserFields;
  const { offset, maxChars } = partFields();
  const pageFields = {
    url: webUrlSchema.describe("An absolute http or https URL"),
    waitUntil,
    waitFor: waitFor.describe("Wait until one of these selectors or texts is on the page"),
    timeoutMs,
    maxAgeMs: maxAgeMs.describe("Accept this account's earlier result for the same request, free, if this young"),
    profile,
    proxy,
    locale,
    pool,
  };
  return [
    tool({
      name: "read_page",
      title: "Read a page",
      description:
        "Opens a web page, PDF, DOCX, XLSX, CSV or feed and returns its content, as Markdown by default. Costs one task; a failure is normally free. A long page comes in parts: get_result gives the rest without paying again. To click or type, use open_session.",
      readOnly: true,
      input: z.strictObject({
        ...pageFields,
        format: z.enum(FORMATS).default("markdown"),
        ...markdownFields,
        ...documentFields,
        mode: modeSchema
          .default("auto")
          .describe(
            "http is cheapest and runs no scripts; browser runs them; auto uses a browser if the page needs one",
          ),
        maxChars,
      }),
      run(context, { format, maxChars, ...input }) {
        const request = grouped(input, { markdown: markdownFields, document: documentFields });
        return runTask(context, { ...request, outputs: [format] }, { offset: 0, maxChars });
      },
    }),
    tool({
      name: "screenshot",
      title: "Take a screenshot",
      description:
        "Opens a URL in a browser and returns an image of the viewport, the full page or one element. Costs one browser task; a failure is normally free. For a page in a session, use act with a screenshot action.",
      readOnly: true,
      input: z.strictObject({ ...pageFields, ...screenshotFields, viewport, colorScheme }),
      run(context, input) {
        const request = grouped(input, { screenshot: screenshotFields });
        return runTask(context, { ...request, outputs: ["screenshot"] }, { offset: 0, maxChars: 0 });
      },
    }),
    tool({
      name: "get_result",
      title: "Read more of a result",
      description:
        "Returns another part of what read_page fetched, or waits for a read_page or screenshot that had not ended. Free: the page is not opened again.",
      readOnly: true,
      input: z.strictObject({ taskId: z.string().min(1).max(128), offset, maxChars }),
      run: async (context, { taskId, ...wanted }) => present(context, await readTask(context, taskId, WAIT), wanted),
    }),
  ];
}
