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

interface OutputDefinition {
  value: z.ZodType;
  needsBrowser?: true;
  capability?: Capability;
}

/** Everything a task can return, by the name it has in `outputs` and in the result. */
export const OUTPUTS = {
  html: { value: z.string() },
  text: { value: z.string() },
  markdown: { value: z.string() },
  links: { value: linksSchema },
  images: { value: imagesSchema },
  cookies: { value: z.array(cookieSchema.loose()) },
  body: { value: artifactSchema },
  snapshot: { value: z.string(), needsBrowser: true },
  transcript: { value: transcriptSchema.nullable(), needsBrowser: true },
  screenshot: { value: artifactSchema, needsBrowser: true },
  pdf: { value: artifactSchema, needsBrowser: true, capability: "pdf" },
  trace: { value: artifactSchema, needsBrowser: true, capability: "trace" },
} as const satisfies Record<string, OutputDefinition>;

export type OutputName = keyof typeof OUTPUTS;
export type OutputValues = { [Name in OutputName]: z.infer<(typeof OUTPUTS)[Name]["value"]> };
export const OUTPUT_NAMES = Object.keys(OUTPUTS) as OutputName[];
export const outputDefinition = (name: OutputName): OutputDefinition => OUTPUTS[name];
