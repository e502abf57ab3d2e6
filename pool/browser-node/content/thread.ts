import { parentPort } from "node:worker_threads";
import { type Failure, FailureError } from "../../../protocol/errors.ts";
import type { Cue } from "./caption-tracks.ts";
import { parseCaptions, tidyCues } from "./captions.ts";
import { readDocument } from "./document.ts";
import { toMarkdown } from "./markdown.ts";
import { toMeta } from "./meta/index.ts";
import { robotsForbid } from "./robots-rules.ts";
import { readSource } from "./source.ts";

const CONVERSIONS = {
  markdown: toMarkdown,
  meta: toMeta,
  source: readSource,
  document: readDocument,
  robots: robotsForbid,
  captions: ({ bytes, language }: { bytes: Uint8Array; language: string | null }): Cue[] =>
    parseCaptions(bytes, language),
  cues: tidyCues,
};
export type Conversions = typeof CONVERSIONS;
export type Reply = { value: unknown } | { failure: Failure };

// Any other error ends this thread, and reaches the caller that way.
parentPort?.on("message", async ({ name, input }: { name: keyof Conversions; input: never }) => {
  let reply: Reply;
  try {
    reply = { value: await CONVERSIONS[name](input) };
  } catch (error) {
    if (!(error instanceof FailureError)) throw error;
    reply = { failure: error.toFailure() };
  }
  parentPort?.postMessage(reply);
});
