import type { Page } from "playwright-core";
import type { Artifact } from "../../../../protocol/outputs.ts";
import type { PdfOptions } from "../../../../protocol/page-options.ts";
import { actionFailed } from "../../support/failures.ts";
import { ignore } from "../../support/waiting.ts";
import { withWholeContent } from "../layout/whole-content.ts";
import { type Capture, warn } from "./capture.ts";
import { warnOfMissingFonts } from "./missing-glyphs.ts";
import { prepareTemplate } from "./pdf-template.ts";

/** A header or a footer is drawn in the margin, so without one it would lie over the text. */
const TEMPLATE_MARGIN = "2cm";
const NO_RESOURCES = "A PDF's header or footer loads nothing. Write its styles inline, and its images as data: URLs.";

function toSettings(options: PdfOptions, capture: Capture): Parameters<Page["pdf"]>[0] {
  const { format, width, height, landscape, scale, printBackground = true, margin: given } = options;
  const { headerTemplate: header = "", footerTemplate: footer = "" } = options;
  const [headerTemplate, footerTemplate] = [header, footer].map((template) => {
    const { html, namesResources } = prepareTemplate(template);
    if (namesResources) warn(capture, "option_ignored", NO_RESOURCES);
    return html;
  });
  const sides = typeof given === "object" ? given : { top: given, right: given, bottom: given, left: given };
  return {
    ...{ format, width, height, landscape, scale, printBackground },
    pageRanges: options.pageRanges?.replace(/\s/g, ""),
    margin: {
      ...sides,
      top: sides.top ?? (header ? TEMPLATE_MARGIN : undefined),
      bottom: sides.bottom ?? (footer ? TEMPLATE_MARGIN : undefined),
    },
    displayHeaderFooter: Boolean(header || footer),
    headerTemplate,
    footerTemplate,
    preferCSSPageSize: !(format || landscape || width || height),
  };
}

function explain(error: Error, { pageRanges }: PdfOptions): Error {
  if (/page range/i.test(error.message)) {
    const message = `pageRanges "${pageRanges}" names no page of this PDF, which ends before that. Leave it out to get every page.`;
    return actionFailed("invalid_page_range", message);
  }
  if (/content area is empty/i.test(error.message)) {
    return actionFailed("invalid_margin", "The PDF's margins leave no room on the paper. Make them smaller.");
  }
  return error;
}

/** Only for an engine with the capability `pdf`. It has no deadline of its own. */
export async function printPdf(page: Page, options: PdfOptions, capture: Capture): Promise<Artifact> {
  const print = async (): Promise<Buffer> => {
    await warnOfMissingFonts(page, {}, capture);
    return page.pdf(toSettings(options, capture)).catch((error: Error) => Promise.reject(explain(error, options)));
  };
  // Also for print, so that a page whose print styles unfold its panes is left alone.
  await page.emulateMedia({ media: options.media ?? "print" });
  try {
    const bytes = await withWholeContent(page, { forPaper: true, signal: capture.signal }, print);
    return await capture.artifacts.add(bytes, { contentType: "application/pdf" });
  } finally {
    await page.emulateMedia({ media: null }).catch(ignore);
  }
}
