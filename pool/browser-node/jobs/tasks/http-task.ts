import { FailureError } from "../../../../protocol/errors.ts";
import type { TaskJob } from "../../../../protocol/jobs.ts";
import { LIMITS } from "../../../../protocol/limits.ts";
import type { OutputName } from "../../../../protocol/outputs.ts";
import { type OutputValues, type OutputWith, outputDefinition } from "../../../../protocol/outputs.ts";
import { everyRule, selectorsOf } from "../../content/extract-rules.ts";
import { refreshes } from "../../content/refresh.ts";
import { parseSelector } from "../../content/selector.ts";
import type { SourceValues } from "../../content/source.ts";
import { titleOf } from "../../content/title.ts";
import { Jar, placeCookies } from "../../network/http/cookies.ts";
import type { HttpResponse } from "../../network/http/fetch.ts";
import { fetchPage } from "../../network/http/refreshes.ts";
import { bodyLabel } from "../../network/messages.ts";
import { challengeIn } from "../../page/challenge.ts";
import { type Decoded, decodeAnswer, isShownAsPage, readDecoded, withoutHtml } from "../../page/outputs/answer.ts";
import type { PageResult, TaskRun } from "../../page/task-run.ts";
import { listConditions } from "../../page/wait-for.ts";
import { tooLarge } from "../../support/failures.ts";
import { unlessAborted } from "../../support/waiting.ts";
import { loadProfileCookies, type ProfileLink } from "../profiles/profile.ts";

/** Without any of these, a browser has nothing to add to a source. */
const MAY_BE_SHELL = /<(script|i?frame)\b|\bonload\s*=|http-equiv\s*=\s*["']?refresh/i;
/** A browser forgives more than Node does, and can complete a chain of certificates. */
const BROWSER_MAY_COPE = ["invalid_response", "tls_failed", "bad_certificate"];

interface Fetched extends HttpResponse {
  /** The decoded body, or empty if it is not text. */
  text: string;
  jar: Jar;
}

/** The outputs that need no parsing. content/source.ts has the others. */
const RESPONSE_READERS: {
  [Name in OutputWith<{ http: "response" }>]: (fetched: Fetched, run: TaskRun) => Promise<OutputValues[Name]>;
} = {
  async html({ text }) {
    if (text.length * 3 > LIMITS.outputBytes && Buffer.byteLength(text) > LIMITS.outputBytes)
      throw tooLarge("output html");
    return text;
  },
  cookies: ({ jar }) => jar.list(),
  body: async ({ body, headers }, { artifacts }) => artifacts.add(body, bodyLabel(headers)),
};

function needOfBrowser({ waitFor, extract }: TaskJob): string | undefined {
  const xpath = [...(waitFor?.selectors ?? []), ...selectorsOf(extract)].find(
    (text) => parseSelector(text).kind === "xpath",
  );
  if (xpath) return `the XPath "${xpath}": use CSS, or browser or auto mode`;
  return everyRule(extract).some(({ ref }) => ref) ? "a ref, which comes from a browser's snapshot" : undefined;
}

async function obtain({ task, route, allowance, deadline: { signal } }: TaskRun, jar: Jar): Promise<HttpResponse> {
  const { url, html = "" } = task;
  if (url !== undefined) return fetchPage(route, { ...task, url, jar, signal, allowance });
  const headers = { "content-type": "text/html; charset=utf-8" };
  return { url: "about:blank", statusCode: 200, headers, requestHeaders: {}, body: Buffer.from(html) };
}

/** Parses only if the task needs it. */
async function readValues(run: TaskRun, decoded: Decoded, mayEscalate: boolean): Promise<SourceValues | null> {
  const { task, deadline, warnings } = run;
  const { outputs, extract, waitFor } = task;
  const isAsked = extract || waitFor || outputs.some((name) => outputDefinition(name).http === "parsed");
  const mayBeShell = mayEscalate && decoded.kind === "html" && MAY_BE_SHELL.test(decoded.text);
  if (decoded.kind === "binary" && decoded.file) warnings.push(...withoutHtml(outputs));
  if (!isAsked && !mayBeShell) return { matched: null };
  const { signal, remainingMs } = deadline;
  return readDecoded(
    decoded,
    { ...task, mayEscalate: mayEscalate && decoded.kind === "html" },
    { signal, remainingMs, warnings },
  );
}

async function read(run: TaskRun, profile: ProfileLink | undefined): Promise<PageResult | null> {
  const { task, deadline } = run;
  const { outputs, waitFor } = task;
  const kept = profile ? placeCookies(await loadProfileCookies(profile), task.url) : [];
  const jar = new Jar([...kept, ...placeCookies(task.cookies, task.url)]);
  deadline.stage = "waiting for the page";
  const { body, ...exchange } = await obtain(run, jar);
  const { url, statusCode, headers } = exchange;

  deadline.stage = "reading the page";
  const decoded = await decodeAnswer({ url, headers, body });
  const { kind, text } = decoded;
  const challenge = challengeIn({ statusCode, headers, html: kind === "html" ? text : undefined });
  if (challenge) throw challenge;
  // A browser has nothing to add to a document, nor to a file that it would only download.
  const mayEscalate = task.mode === "auto" && !decoded.file && isShownAsPage(headers);
  if (mayEscalate && refreshes(headers.refresh)) return null;
  // `settled` asks for what scripts add.
  if (mayEscalate && kind === "html" && task.waitUntil === "settled" && MAY_BE_SHELL.test(text)) return null;
  const values = await readValues(run, decoded, mayEscalate);
  if (!values || (waitFor && values.matched === null && mayEscalate)) return null;
  if (waitFor && values.matched === null && waitFor.required !== false) {
    const message = `waitFor found none of ${listConditions(waitFor)} in the page's source, and http mode runs no scripts.`;
    throw new FailureError("timeout", message);
  }

  const title = kind === "html" ? await titleOf(text) : "";
  const result: PageResult = { ...exchange, title, engine: null, ...values };
  for (const [name, reader] of Object.entries(RESPONSE_READERS)) {
    if (outputs.includes(name as OutputName))
      Object.assign(result, { [name]: await reader({ ...exchange, body, text, jar }, run) });
  }
  return result;
}

/** Runs a task without a browser. It gives null for an `auto` task that needs one. */
export async function runWithoutBrowser(run: TaskRun, profile?: ProfileLink): Promise<PageResult | null> {
  const isAuto = run.task.mode === "auto";
  const need = needOfBrowser(run.task);
  if (need && isAuto) return null;
  if (need) throw new FailureError("action_failed", `http mode cannot use ${need}.`);
  try {
    return await unlessAborted(read(run, profile), run.deadline.signal);
  } catch (error) {
    const reason = error instanceof FailureError && error.code === "navigation_failed" && error.details.reason;
    if (isAuto && BROWSER_MAY_COPE.includes(String(reason))) return null;
    throw error;
  }
}
