import { LIMITS } from "../../../protocol/limits.ts";
import { tooLarge } from "../support/failures.ts";
import { keepMainContent } from "./main-content.ts";
import { convertTree } from "./markdown-rules.ts";
import { parse } from "./parsed.ts";

export interface MarkdownJob {
  /** A page, and then its frames. */
  documents: { html: string; url: string }[];
  mainContent?: boolean;
}

export function toMarkdown({ documents, mainContent }: MarkdownJob): string {
  const parts: string[] = [];
  for (const [position, { html, url }] of documents.entries()) {
    const parsed = parse(html, url);
    const top = mainContent ? keepMainContent(parsed) : parsed.root;
    const markdown = convertTree(top, parsed.baseUrl);
    if (markdown) parts.push(markdown);
    // Frames outside the main content are mostly advertisements.
    if (mainContent && position === 0 && markdown && parsed.$(top).find("iframe").length === 0) break;
  }
  const markdown = parts.join("\n\n");
  if (Buffer.byteLength(markdown) > LIMITS.outputBytes) throw tooLarge("output markdown");
  return markdown;
}
