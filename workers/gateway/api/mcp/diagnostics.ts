import type { Diagnostics } from "../../../../protocol/diagnostics.ts";
import type { CustomerContext } from "../../services/accounts/customer.ts";
import { imageOf } from "./results.ts";
import { type Content, oneLine, text } from "./tool.ts";

const SHOWN_ENTRIES = 10;
const ENTRY_CHARS = 300;

const labelled = (label: string, entries: string[]): string[] =>
  entries.slice(0, SHOWN_ENTRIES).map((entry) => `${label}: ${oneLine(entry, ENTRY_CHARS)}`);

/** What the page showed when its task failed. */
export async function diagnosticsContent(context: CustomerContext, diagnostics: Diagnostics): Promise<Content[]> {
  const { url, statusCode, title, failedRequests = [], console = [], screenshot } = diagnostics;
  const requests = failedRequests.map((one) => `${one.statusCode ?? one.error} ${one.method} ${one.url}`);
  const errors = console.filter(({ level }) => /error/.test(level)).map((entry) => entry.text);
  const lines = [
    "The page when it failed:",
    `url: ${oneLine(url)}`,
    `title: ${oneLine(title ?? "", ENTRY_CHARS)}`,
    `statusCode: ${statusCode}`,
    ...labelled("failed request", requests),
    ...labelled("console error", errors),
  ];
  return [text(lines.join("\n")), ...(screenshot ? [await imageOf(context, screenshot)] : [])];
}
