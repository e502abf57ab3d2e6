import { z } from "zod";
import { type Capability, cookieSchema } from "./browser-options.ts";

export const artifactSchema = z.object({
  url: z.string().describe("Absolute, signed and expiring"),
  contentType: z.string(),
  bytes: z.number().int(),
  name: z.string().optional(),
});
export type Artifact = z.infer<typeof artifactSchema>;

export const linksSchema = z.array(z.object({ url: z.string(), text: z.string() }));
export const imagesSchema = z.array(
  z.object({ url: z.string(), alt: z.string(), width: z.number().optional(), height: z.number().optional() }),
);
export const snapshotSchema = z.object({ text: z.string(), nextOffset: z.number().int().nullable() });
export const transcriptSchema = z.object({
  source: z.enum(["yt-dlp", "page"]),
  language: z.string().nullable(),
  text: z.string(),
  cues: z.array(z.object({ startMs: z.number(), endMs: z.number(), text: z.string() })),
});

const known = z.string().nullable();
export const metaSchema = z.object({
  description: known,
  author: known,
  publishedAt: known.describe("ISO 8601 UTC"),
  language: known,
  canonical: known,
  siteName: known,
  image: known,
  favicon: known,
  openGraph: z.record(z.string(), z.string()).nullable(),
  jsonLd: z.array(z.unknown()).nullable(),
});
export const consoleSchema = z.array(z.object({ level: z.string(), text: z.string() }));
export const networkSchema = z.array(
  z.object({
    url: z.string(),
    method: z.string(),
    type: z.string(),
    statusCode: z.number().int().nullable(),
    bytes: z.number().int().nullable(),
    durationMs: z.number().nullable(),
    error: z.string().nullable(),
  }),
);
export type PageMeta = z.infer<typeof metaSchema>;
export type ConsoleEntry = z.infer<typeof consoleSchema>[number];
export type NetworkEntry = z.infer<typeof networkSchema>[number];

interface OutputDefinition {
  value: z.ZodType;
  /** How http mode gets it: `parsed` from the page's source, or from the `response` as it is. Unset, it needs a browser. */
  http?: "parsed" | "response";
  /** The browser must draw the whole page. */
  needsDrawing?: true;
  capability?: Capability;
  /** Its value is a link to a file. */
  artifact?: true;
  /** It can stand for the page as text. The most readable has the rank 1. */
  textRank?: number;
}

/** Everything a task can return, by the name it has in `outputs` and in the result. */
export const OUTPUTS = {
  html: { value: z.string(), http: "response", textRank: 3 },
  text: { value: z.string(), http: "parsed", textRank: 2 },
  markdown: { value: z.string(), http: "parsed", textRank: 1 },
  links: { value: linksSchema, http: "parsed", textRank: 4 },
  images: { value: imagesSchema, http: "parsed" },
  meta: { value: metaSchema, http: "parsed" },
  cookies: { value: z.array(cookieSchema.loose()), http: "response" },
  body: { value: artifactSchema, http: "response", artifact: true },
  snapshot: { value: z.string() },
  transcript: { value: transcriptSchema.nullable() },
  console: { value: consoleSchema },
  network: { value: networkSchema },
  screenshot: { value: artifactSchema, artifact: true, needsDrawing: true },
  pdf: { value: artifactSchema, artifact: true, needsDrawing: true, capability: "pdf" },
  trace: { value: artifactSchema, artifact: true, needsDrawing: true, capability: "trace" },
} as const satisfies Record<string, OutputDefinition>;

export type OutputName = keyof typeof OUTPUTS;
export type OutputValues = { [Name in OutputName]: z.infer<(typeof OUTPUTS)[Name]["value"]> };
/** The outputs whose entries have these fields. */
export type OutputWith<Fields> = {
  [Name in OutputName]: (typeof OUTPUTS)[Name] extends Fields ? Name : never;
}[OutputName];
export const OUTPUT_NAMES = Object.keys(OUTPUTS) as OutputName[];
export const outputDefinition = (name: OutputName): OutputDefinition => OUTPUTS[name];

export const ARTIFACT_OUTPUTS = OUTPUT_NAMES.filter(
  (name): name is OutputWith<{ artifact: true }> => "artifact" in OUTPUTS[name],
);
export const TEXT_OUTPUTS = OUTPUT_NAMES.filter(
  (name): name is OutputWith<{ textRank: number }> => "textRank" in OUTPUTS[name],
).sort((a, b) => OUTPUTS[a].textRank - OUTPUTS[b].textRank);
