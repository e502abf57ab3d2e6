import { FailureError } from "../../../../../protocol/errors.ts";
import { decodeText, kindOf } from "../../../content/decode.ts";
import { titleOf } from "../../../content/title.ts";
import type { SeenAnswer } from "../../../network/egress/route.ts";
import type { TaskRun } from "../../../page/task-run.ts";
import { basicsOf, DiagnosedFailure } from "./failure.ts";

const SEARCHED_BYTES = 256 * 1024;

async function titleIn({ headers, body }: SeenAnswer): Promise<string | null> {
  if (!body) return null;
  const start = { headers, body: body.subarray(0, SEARCHED_BYTES) };
  return kindOf(start) === "html" ? titleOf(await decodeText(start, "html")) : "";
}

/** Runs a task that has no browser. If it fails after a site has answered, the failure tells of the last answer. */
export async function withHttpDiagnostics<Value>({ task, route }: TaskRun, work: () => Promise<Value>): Promise<Value> {
  let last: SeenAnswer | undefined;
  route.onAnswer = (answer) => {
    last = answer;
  };
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof FailureError)) throw error;
    const seen =
      task.html === undefined
        ? last && { url: last.url, statusCode: last.statusCode, title: await titleIn(last).catch(() => null) }
        : { url: "about:blank", statusCode: 200, title: await titleOf(task.html) };
    throw seen ? new DiagnosedFailure(error, basicsOf(error, seen)) : error;
  }
}
