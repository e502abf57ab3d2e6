import { type OutputName, outputDefinition } from "../../../../protocol/outputs.ts";
import type { TaskSpec } from "../../../../protocol/tasks.ts";
import type { Warning } from "../../../../protocol/warnings.ts";
import { type BodyKind, decodeText, kindOf, typeOf } from "../../content/decode.ts";
import { textFormatOf } from "../../content/documents/format.ts";
import type { DocumentFile } from "../../content/render-document.ts";
import type { SourceValues } from "../../content/source.ts";
import { inThread } from "../../content/thread-pool.ts";
import { bodyLabel, type HeaderMap } from "../../network/messages.ts";
import { onMainThread } from "../../support/main-thread.ts";

// Outputs from the bytes of an answer, alike with and without a browser.

export interface Decoded {
  url: string;
  kind: BodyKind;
  /** Empty for a binary body. */
  text: string;
  /** Set for a document, and for any other binary body. */
  file?: DocumentFile;
}

export interface ReadRequest extends Pick<TaskSpec, "outputs" | "markdown" | "document" | "extract" | "waitFor"> {
  mayEscalate?: boolean;
}

export interface ReadControls {
  signal: AbortSignal;
  remainingMs: number;
  warnings: Warning[];
}

export const isAttachment = (headers: HeaderMap): boolean =>
  /^\s*attachment/i.test(headers["content-disposition"] ?? "");

export const isShownAsPage = (headers: HeaderMap): boolean =>
  !isAttachment(headers) && /^text\/|[/+](xml|json)$|script$/.test(typeOf(headers) ?? "text/html");

export const parsedOutputs = (outputs: OutputName[]): OutputName[] =>
  outputs.filter((name) => outputDefinition(name).http === "parsed");

/** For a task that would get nothing of a file. */
export function withoutHtml(outputs: OutputName[]): Warning[] {
  const message =
    "The answer is a file, and has no html. Ask for markdown or text if it is a document, or for body to get its bytes.";
  const getsFile = outputs.some((name) => /^(markdown|text|body)$/.test(name));
  return outputs.includes("html") && !getsFile ? [{ code: "unreadable_content", message }] : [];
}

export async function decodeAnswer(answer: { url: string; headers: HeaderMap; body: Buffer }): Promise<Decoded> {
  const { url, headers, body: bytes } = answer;
  const [kind, type] = [kindOf(answer), typeOf(headers)];
  if (kind === "binary")
    return { url, kind, text: "", file: bytes.length > 0 ? { format: "binary", bytes, type } : undefined };
  const text = await onMainThread(bytes, () => decodeText(answer, kind));
  const format = textFormatOf(text, { type, name: bodyLabel(headers).name ?? new URL(url).pathname });
  return { url, kind, text, file: format && { format } };
}

/** It gives null if the task may escalate and should. */
export async function readDecoded(
  { url, kind, text: source, file }: Decoded,
  { outputs, markdown, document, extract, waitFor, mayEscalate = false }: ReadRequest,
  { signal, remainingMs, warnings }: ReadControls,
): Promise<(SourceValues & { title?: string }) | null> {
  const job = { source, url, kind, outputs: parsedOutputs(outputs), markdown, extract, waitFor };
  if (!file) return inThread("source", { ...job, mayEscalate }, signal);
  const endsAt = Date.now() + remainingMs;
  const read = await inThread("document", { ...job, file, ...document, endsAt }, signal);
  warnings.push(...read.warnings);
  return read.values;
}
