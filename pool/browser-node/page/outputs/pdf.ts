import type { Page } from "playwright-core";
import type { Artifact } from "../../../../protocol/outputs.ts";
import type { PdfOptions } from "../../../../protocol/page-options.ts";
import type { ArtifactSink } from "../artifacts.ts";

/** Only for an engine with the capability `pdf`. It has no deadline of its own. */
export async function printPdf(page: Page, options: PdfOptions, sink: ArtifactSink): Promise<Artifact> {
  const { format, landscape, margin: given } = options;
  const margin = typeof given === "object" ? given : { top: given, right: given, bottom: given, left: given };
  const bytes = await page.pdf({
    format,
    landscape,
    margin,
    printBackground: true,
    preferCSSPageSize: !format && !landscape,
  });
  return sink.add(bytes, { contentType: "application/pdf" });
}
