import { z } from "zod";
import { integerBetween, webUrlSchema } from "./common.ts";
import { LIMITS } from "./limits.ts";
import { expandMacro, MACROS, type Macro } from "./macros.ts";

export const selectorSchema = z.string().min(1).max(4096).describe("CSS or XPath");
export const timeoutSchema = integerBetween(1, LIMITS.timeoutMs);
export const waitUntilSchema = z.enum(["load", "domcontentloaded", "networkidle", "settled"]);
export type WaitUntil = z.infer<typeof waitUntilSchema>;

export const destinationFields = {
  url: webUrlSchema.optional(),
  macro: z.enum(Object.keys(MACROS) as Macro[]).optional(),
  query: z.string().min(1).max(2000).optional(),
};
export type Destination = z.infer<z.ZodObject<typeof destinationFields>>;

export const paramsSchema = z.record(z.string(), z.union([z.string(), z.number(), z.boolean()]));

/** The URL that a `url`, or a `macro` with its `query`, stands for, with `params` added to its query. */
export function destinationUrl(to: Destination & { params?: z.infer<typeof paramsSchema> }): string | undefined {
  const text = to.macro ? expandMacro(to.macro, to.query ?? "") : to.url;
  if (text === undefined) return undefined;
  const url = new URL(text);
  const added = new URLSearchParams(Object.entries(to.params ?? {}).map(([name, value]) => [name, String(value)]));
  // Appended as text: `searchParams` would re-encode the query that is already there.
  if (added.size > 0) url.search = url.search ? `${url.search}&${added}` : `${added}`;
  return url.href;
}

export const waitForFields = {
  selectors: z.array(selectorSchema).max(50).optional(),
  texts: z.array(z.string().min(1).max(4096)).max(50).optional(),
  timeoutMs: timeoutSchema.optional(),
  required: z.boolean().optional().describe("With false, the page is returned even if nothing matched"),
};
export const hasWaitCondition = (wait: { selectors?: string[]; texts?: string[] }): boolean =>
  Boolean(wait.selectors?.length || wait.texts?.length);
export const WAIT_CONDITION_MISSING = "give at least one of selectors or texts";
export const waitForSchema = z.strictObject(waitForFields).refine(hasWaitCondition, WAIT_CONDITION_MISSING);
export type WaitFor = z.infer<typeof waitForSchema>;

export const screenshotFields = {
  fullPage: z.boolean().optional(),
  selector: selectorSchema.optional(),
  format: z.enum(["png", "jpeg"]).optional(),
  quality: integerBetween(1, 100).optional().describe("For jpeg, which it implies"),
  clip: z
    .strictObject({ x: z.number().min(0), y: z.number().min(0), width: z.number().min(1), height: z.number().min(1) })
    .optional(),
  omitBackground: z.boolean().optional(),
};
export type ScreenshotOptions = z.infer<z.ZodObject<typeof screenshotFields>>;

export const imageFormat = ({ format, quality }: ScreenshotOptions): "png" | "jpeg" =>
  format ?? (quality ? "jpeg" : "png");

const refuse = (context: z.RefinementCtx, field: string, message: string): void =>
  context.addIssue({ code: "custom", path: [field], message });

/** An action may name its element in other ways than by `selector`. */
export function checkScreenshot(
  options: ScreenshotOptions & { ref?: string; label?: string; byText?: string },
  context: z.RefinementCtx,
): void {
  if (options.clip && (options.selector ?? options.ref ?? options.label ?? options.byText)) {
    refuse(context, "clip", "give either clip or an element, not both");
  }
  if (options.omitBackground && imageFormat(options) === "jpeg") {
    refuse(context, "omitBackground", "is for png only: a jpeg cannot be transparent");
  }
}
export const screenshotSchema = z.strictObject(screenshotFields).superRefine(checkScreenshot);

const PAPER_FORMATS = ["Letter", "Legal", "Tabloid", "Ledger", "A0", "A1", "A2", "A3", "A4", "A5", "A6"];
const length = z.union([
  z.number().min(0),
  z.string().regex(/^\d+(\.\d+)?(px|in|cm|mm)?$/, "must be a length such as 1cm, 0.5in or 20px"),
]);
const PIXELS_PER_UNIT: Record<string, number> = { in: 96, cm: 96 / 2.54, mm: 96 / 25.4 };
export const toPixels = (given: z.infer<typeof length>): number =>
  typeof given === "number" ? given : Number.parseFloat(given) * (PIXELS_PER_UNIT[given.slice(-2)] ?? 1);

/** PDF readers take pages of up to 200 inches. */
const paperSide = length.refine(
  (side) => toPixels(side) >= 10 && toPixels(side) <= 200 * 96,
  "must be between 10px and 200in",
);

function isPageRange(range: string): boolean {
  const [, first, last] = /^(\d{0,9})\s*-\s*(\d{0,9})$/.exec(range) ?? /^(\d{1,9})$/.exec(range) ?? [];
  if (!first && !last) return false;
  const start = Number(first || 1);
  return start >= 1 && start <= Number(last || start);
}

const template = z.string().max(500_000);
export const pdfFields = {
  format: z
    .string()
    .refine(
      (format) => PAPER_FORMATS.some((known) => known.toLowerCase() === format.toLowerCase()),
      `must be one of ${PAPER_FORMATS.join(", ")}`,
    )
    .optional(),
  landscape: z.boolean().optional(),
  margin: z
    .union([length, z.strictObject({ top: length, right: length, bottom: length, left: length }).partial()])
    .optional(),
  width: paperSide.optional(),
  height: paperSide.optional(),
  scale: z.number().min(0.1).max(2).optional(),
  printBackground: z.boolean().optional(),
  pageRanges: z
    .string()
    .max(1000)
    .refine(
      (ranges) => ranges.trim() === "" || ranges.split(",").every((range) => isPageRange(range.trim())),
      'must be pages or rising ranges, counted from 1, such as "1-5, 8, 11-"',
    )
    .optional(),
  headerTemplate: template.optional(),
  footerTemplate: template.optional(),
  media: z.enum(["print", "screen"]).optional(),
};
export type PdfOptions = z.infer<z.ZodObject<typeof pdfFields>>;

export function checkPdf({ format, width, height }: PdfOptions, context: z.RefinementCtx): void {
  if (format && (width ?? height) !== undefined) {
    refuse(context, "format", "give either format, or width and height, not both");
  }
}
export const pdfSchema = z.strictObject(pdfFields).superRefine(checkPdf);

const cssSelectors = z.array(z.string().min(1).max(4096)).max(50);
export const markdownFields = {
  mainContent: z.boolean().optional().describe("Drops navigation, headers, footers and the like"),
  include: cssSelectors.optional().describe("CSS selectors of the only parts to keep"),
  exclude: cssSelectors.optional().describe("CSS selectors of parts to drop"),
  links: z.boolean().optional().describe("false leaves out link targets"),
  images: z.boolean().optional().describe("false leaves out images"),
};
export type MarkdownOptions = z.infer<z.ZodObject<typeof markdownFields>>;

export const documentFields = { maxPages: integerBetween(1, 10_000).optional().describe("Of a PDF") };
export type DocumentOptions = z.infer<z.ZodObject<typeof documentFields>>;

export interface ExtractRule {
  selector?: string;
  ref?: string;
  attribute?: string;
  all?: boolean;
  type?: "text" | "string" | "html" | "number" | "integer" | "boolean" | "url";
  fields?: ExtractRules;
}
/** A bare string is short for `{ selector }`. */
export type ExtractRules = Record<string, ExtractRule | string>;

export const refSchema = z.string().regex(/^(f\d+)?e\d+$/, "must be a ref from a snapshot, such as e12");

export const extractRuleFields = {
  selector: selectorSchema.optional(),
  ref: refSchema.optional(),
  attribute: z.string().min(1).max(256).optional(),
  all: z.boolean().optional(),
  type: z.enum(["text", "string", "html", "number", "integer", "boolean", "url"]).optional(),
  fields: z.lazy(() => extractRulesSchema).optional(),
};

export const extractRulesSchema: z.ZodType<ExtractRules, ExtractRules> = z
  .record(z.string().min(1).max(256), z.union([selectorSchema, z.strictObject(extractRuleFields)]))
  .refine((rules) => Object.keys(rules).length <= 200, "at most 200 names")
  .meta({ id: "ExtractRules" });
