import { LIMITS } from "../../../protocol/limits.ts";
import type { OutputValues } from "../../../protocol/outputs.ts";
import type { Warning } from "../../../protocol/warnings.ts";
import { tooLarge } from "../support/failures.ts";
import { element, type Rendition } from "./documents/rendition.ts";
import { sheetsToMarkdown, sheetsToText } from "./documents/sheets.ts";
import { type RenderJob, render } from "./render-document.ts";
import { readSource, type SourceJob, type SourceValues } from "./source.ts";

export type DocumentJob = Omit<SourceJob, "mayEscalate"> & RenderJob;

const LONGEST_TITLE = 4096;

function readAs(job: DocumentJob, changes: Partial<SourceJob>): SourceValues {
  // It gives null only to a task that may escalate.
  return readSource({ ...job, ...changes, mayEscalate: false }) as SourceValues;
}

function sheetValues({ sheets }: Rendition, { outputs, file, source }: DocumentJob): Partial<SourceValues> {
  if (!sheets) return {};
  const values = {
    ...(outputs.includes("markdown") && { markdown: sheetsToMarkdown(sheets) }),
    ...(outputs.includes("text") && { text: file.format === "csv" ? source.trim() : sheetsToText(sheets) }),
  };
  for (const [name, value] of Object.entries(values)) {
    if (Buffer.byteLength(value) > LIMITS.outputBytes) throw tooLarge(`output ${name}`);
  }
  return values;
}

/** A document that names no title has its first heading as one. */
function titleOf(job: DocumentJob, { title, html = "" }: Rendition): string {
  const heading = title ? "" : (/<h1>.*?<\/h1>/s.exec(html)?.[0] ?? "");
  const written = title || readAs(job, { source: heading, kind: "html", outputs: ["text"], extract: undefined }).text;
  return (written ?? "").replace(/\s+/g, " ").slice(0, LONGEST_TITLE);
}

/** Reads a PDF, DOCX, XLSX, CSV or feed. Any other binary file gives empty outputs and a warning. */
export async function readDocument(
  job: DocumentJob,
): Promise<{ values: SourceValues & { title?: string }; warnings: Warning[] }> {
  const { file, markdown, outputs, extract, waitFor } = job;
  const isText = file.format !== "binary";
  const rendition = outputs.length > 0 || !isText ? await render(job) : {};
  const { html, sheets, meta, warnings = [] } = rendition;
  // A feed that cannot be read as one is still XML or JSON.
  if (isText && html === undefined && !sheets) return { values: readAs(job, {}), warnings };

  const source = html ?? (waitFor && sheets ? element("pre", sheetsToText(sheets)) : "");
  const forSheets = sheetValues(rendition, job);
  const values = readAs(job, {
    source,
    kind: "html",
    outputs: outputs.filter((name) => !(name in forSheets)),
    // All of a document is its main content.
    markdown: { ...markdown, mainContent: false },
    extract: undefined,
  });
  // Selectors address what was served.
  const served = extract || (waitFor && isText) ? readAs(job, { outputs: [] }) : undefined;
  if (served) Object.assign(values, served, { matched: served.matched ?? values.matched });
  if (values.meta) values.meta = { ...values.meta, ...meta } as OutputValues["meta"];
  if (sheets && outputs.includes("markdown") && (markdown?.include?.length || markdown?.exclude?.length))
    warnings.push({ code: "option_ignored", message: "markdown.include and exclude do not apply to a spreadsheet." });
  return { values: { ...values, ...forSheets, title: titleOf(job, rendition) }, warnings };
}
