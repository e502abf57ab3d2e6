import { getDocumentProxy, getResolvedPDFJS } from "unpdf";
import type { Warning } from "../../../../../protocol/warnings.ts";
import { DOCUMENT_LIMITS } from "../limits.ts";
import { type Rendition, unreadable } from "../rendition.ts";
import type { PageText } from "./geometry.ts";
import { layOut } from "./layout.ts";
import { type Pdf, type PdfPage, SpanReader } from "./spans.ts";

export interface PdfOptions {
  maxPages?: number;
  /** The deadline, in milliseconds since 1970. */
  endsAt: number;
}

/** The extra properties have a font's name. */
const TEXT_ONLY = { verbosity: 0, maxImageSize: 0, disableFontFace: true, fontExtraProperties: true };
/** Of the time that is left, what reading pages may use. The rest is for their layout and conversion. */
const PAGES_SHARE = 0.5;
/** The first pages are slow, because fonts and code are loaded for them, and say little about the others. */
const PAGES_ALWAYS_READ = 20;
const LISTED_PAGES = 20;
/** In points. A smaller picture is a logo. */
const SMALLEST_SCAN = 200;
/** What writers put in the place of a title. */
const NO_TITLE = /^(untitled|about:blank|\(?anonymous\)?|\(?unspecified\)?)$/i;

const LACKS_MAP: Warning = {
  code: "unreadable_content",
  message: "Text may be missing: a Chinese, Japanese or Korean font needs a character map that the PDF does not hold.",
};

const hasText = ({ spans, turned }: PageText): boolean => spans.length > 0 || turned !== "";
const listed = (pages: number[]): string =>
  `${pages.length > 1 ? "pages" : "page"} ${pages.slice(0, LISTED_PAGES).join(", ")}${pages.length > LISTED_PAGES ? " and more" : ""}`;

/** Images are not decoded, so a large one shows only by the scaling that places it. */
async function hasPicture(page: PdfPage): Promise<boolean> {
  const [{ OPS }, { fnArray, argsArray }] = await Promise.all([getResolvedPDFJS(), page.getOperatorList()]);
  const scalesUp = (matrix: number[]): boolean => matrix.slice(0, 4).some((part) => Math.abs(part) > SMALLEST_SCAN);
  return fnArray.some((operator, at) => operator === OPS.transform && scalesUp(argsArray[at]));
}

async function propertiesOf(pdf: Pdf): Promise<Pick<Rendition, "title" | "meta">> {
  const [{ PDFDateString }, { info, metadata }] = await Promise.all([getResolvedPDFJS(), pdf.getMetadata()]);
  const read = (name: string, xmpName = ""): string | null => {
    const given = (info as Record<string, unknown>)[name] || metadata?.get(xmpName);
    const text = [given ?? []].flat().join(", ").trim();
    return text && !NO_TITLE.test(text) ? text : null;
  };
  return {
    title: read("Title", "dc:title") ?? undefined,
    meta: {
      author: read("Author", "dc:creator"),
      description: read("Subject", "dc:description"),
      language: read("Language"),
      publishedAt: PDFDateString.toDateObject(read("CreationDate") ?? "")?.toJSON() ?? null,
    },
  };
}

async function readPages(pdf: Pdf, options: PdfOptions): Promise<{ pages: PageText[]; warnings: Warning[] }> {
  const { maxPages = DOCUMENT_LIMITS.defaultPdfPages, endsAt } = options;
  const stopAt = Date.now() + (endsAt - Date.now()) * PAGES_SHARE;
  const wanted = Math.min(pdf.numPages, maxPages);
  const reader = new SpanReader();
  const pages: PageText[] = [];
  const [scanned, damaged]: [number[], number[]] = [[], []];
  let count = 0;
  while (count < wanted && (count < PAGES_ALWAYS_READ || Date.now() < stopAt)) {
    try {
      const page = await pdf.getPage(++count);
      const text = await reader.read(page);
      pages.push(text);
      if (!hasText(text) && scanned.length <= LISTED_PAGES && (await hasPicture(page))) scanned.push(count);
      page.cleanup();
    } catch {
      damaged.push(count);
    }
  }
  const warnings: Warning[] = [];
  if (count < pdf.numPages) {
    const remedy = count < wanted ? "time ran short: raise timeoutMs" : "raise document.maxPages for more";
    warnings.push({
      code: "truncated",
      message: `Only the first ${count} of ${pdf.numPages} pages were read; ${remedy}.`,
    });
  }
  if (damaged.length > 0)
    warnings.push({
      code: "unreadable_content",
      message: `The PDF is damaged, and ${listed(damaged)} could not be read.`,
    });
  const isTextless = pages.length > 0 && !pages.some(hasText);
  if (isTextless || scanned.length > 0) {
    const message = `The PDF has no text layer${isTextless ? "" : ` on ${listed(scanned)}`}: it may be a scan, and no text is read from images.`;
    warnings.push({ code: "no_text_layer", message });
  }
  return { pages, warnings };
}

export async function readPdf(bytes: Buffer, options: PdfOptions): Promise<Rendition> {
  let lacksMap = false;
  // PDF.js asks this for fonts and character maps, none of which come with it, and then drops the text silently.
  class BinaryDataFactory {
    async fetch({ kind }: { kind: string }): Promise<never> {
      lacksMap ||= kind === "cMapUrl";
      throw new Error("Not available");
    }
  }
  let pdf: Pdf;
  try {
    // A copy, because PDF.js takes its input over.
    pdf = await getDocumentProxy(new Uint8Array(bytes), { ...TEXT_ONLY, BinaryDataFactory });
  } catch (error) {
    if ((error as Error).name === "PasswordException") return unreadable("The PDF is encrypted, and needs a password.");
    throw error;
  }
  try {
    const { pages, warnings } = await readPages(pdf, options);
    const all = lacksMap ? [LACKS_MAP, ...warnings.filter(({ code }) => code !== "no_text_layer")] : warnings;
    return { html: layOut(pages), warnings: all, ...(await propertiesOf(pdf)) };
  } finally {
    await pdf.loadingTask.destroy();
  }
}
