import type { Page } from "playwright-core";
import type { TaskJob } from "../../../../../protocol/jobs.ts";
import type { NetworkEntry, OutputName } from "../../../../../protocol/outputs.ts";
import type { Warning } from "../../../../../protocol/warnings.ts";
import { isBlankSource, saysNothing } from "../../../content/blank.ts";
import { isBlankPage } from "../../../page/blank-page.ts";
import type { Recorder } from "../../../page/recording/recorder.ts";
import type { PageResult } from "../../../page/task-run.ts";
import { clip } from "../../../support/page-text.ts";

const NAMED_REQUESTS = 5;
const PICTURES: OutputName[] = ["screenshot", "pdf"];
const SHOW_THE_PAGE: OutputName[] = ["html", "snapshot", "links", "images", ...PICTURES];
/** The types of request that bring content. They are named before a missing font or image. */
const BRINGS_CONTENT = /^(document|script|fetch|xhr)$/;

const isEmpty = (value: unknown): boolean =>
  value === null || value === "" || (typeof value === "object" && Object.values(value).every(isEmpty));

/** What is wrong with the content that was asked for. `look` if only the page can tell, and undefined if nothing is. */
function judge(task: TaskJob, result: PageResult): { finding: string } | "look" | undefined {
  if (task.method === "HEAD") return undefined;
  const texts = (["markdown", "text"] as const).filter((name) => result[name] !== undefined);
  const empty = texts.filter((name) => saysNothing(result[name] ?? ""));
  if (empty.length > 0) {
    const notice = empty.map((name) => result[name]?.trim()).find(Boolean);
    const subject = empty.length > 1 ? "The outputs markdown and text are" : `The output ${empty[0]} is`;
    const isFiltered = !notice && empty.includes("markdown") && task.markdown?.include?.length;
    const why = isFiltered ? ": markdown.include matches nothing that the page shows" : "";
    return { finding: `${subject} empty${notice ? ` but for "${clip(notice, 100)}"` : why}.` };
  }
  if (Object.keys(task.extract ?? {}).length > 0)
    return isEmpty(result.extract ?? null) ? { finding: "No rule of extract found anything." } : undefined;
  // With actions, the page that is left may only be a means to their values.
  if (texts.length > 0 || result.actions?.some((one) => one.ok && !isEmpty(one.value ?? null))) return undefined;
  return task.outputs.some((name) => SHOW_THE_PAGE.includes(name)) ? "look" : undefined;
}

function nameRequests(failed: NetworkEntry[]): string {
  const named = failed
    .toSorted((a, b) => Number(BRINGS_CONTENT.test(b.type)) - Number(BRINGS_CONTENT.test(a.type)))
    .map(({ method, url, statusCode, error }) => `${method} ${clip(url, 200)} (${clip(error ?? `${statusCode}`, 80)})`);
  const distinct = [...new Set(named)];
  const more = distinct.length - NAMED_REQUESTS;
  return `Failed requests: ${distinct.slice(0, NAMED_REQUESTS).join(", ")}${more > 0 ? ` and ${more} more` : ""}.`;
}

function warningOf(finding: string, { statusCode }: PageResult, causes: (string | false | undefined)[]): Warning[] {
  const status = statusCode !== 200 && `The site answered with status ${statusCode}.`;
  return [{ code: "empty_content", message: [finding, status, ...causes].filter(Boolean).join(" ") }];
}

/** `empty_content`, if it applies to a result that no browser made. */
export function emptyWithoutBrowser(task: TaskJob, result: PageResult): Warning[] {
  const verdict = judge(task, result);
  const { html, headers, links, images } = result;
  const isHtml = /html|^$/i.test(headers["content-type"] ?? "");
  if (verdict === undefined) return [];
  const advice = task.mode === "http" && isHtml && "http mode runs no scripts: if the page needs them, use auto mode.";
  if (verdict !== "look") return warningOf(verdict.finding, result, [advice]);
  const isBlank = html === undefined ? isEmpty([links ?? null, images ?? null]) : isHtml ? isBlankSource(html) : !html;
  return isBlank ? warningOf("The page has no content.", result, [advice]) : [];
}

/**
 * `empty_content`, with what went wrong on the page, if it applies to a browser's result. `shortfall` is what the wait
 * for content found wanting, such as a header and a footer with nothing between them.
 */
export async function emptyInBrowser(
  task: TaskJob,
  result: PageResult,
  page: Page,
  recorder: Recorder,
  shortfall: string | undefined,
): Promise<Warning[]> {
  const hasText = result.markdown !== undefined || result.text !== undefined;
  const verdict = judge(task, result) ?? (hasText && shortfall ? { finding: shortfall } : undefined);
  if (verdict === undefined) return [];
  const failed = recorder.network.failed();
  const uncaught = recorder.console.firstUncaught;
  const causes = [failed.length > 0 && nameRequests(failed), uncaught && `First error: ${clip(uncaught, 300)}`];
  if (verdict !== "look") return warningOf(verdict.finding, result, causes);
  const isTroubled = uncaught !== undefined || failed.some(({ type }) => BRINGS_CONTENT.test(type));
  if (isTroubled && shortfall) return warningOf(shortfall, result, causes);
  const isDrawn = task.outputs.some((name) => PICTURES.includes(name));
  // This spares an ordinary task the look at its page.
  if (!isTroubled && !isDrawn && result.html !== undefined && !isBlankSource(result.html)) return [];
  const isBlank = await isBlankPage(page, isTroubled).catch(() => false);
  return isBlank ? warningOf("The page shows no content.", result, causes) : [];
}
