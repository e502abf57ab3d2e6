import type { Warning } from "../../../../protocol/warnings.ts";
import type { ArtifactSink } from "../artifacts.ts";

/** What a screenshot or a PDF is made with, as an output or as an action. */
export interface Capture {
  artifacts: ArtifactSink;
  warnings: Warning[];
  /** When it aborts, the page is put back as it was without waiting for the browser. */
  signal: AbortSignal;
}

/** Several captures of one page would each give the same warning. */
export function warn({ warnings }: Capture, code: Warning["code"], message: string): void {
  if (!warnings.some((earlier) => earlier.message === message)) warnings.push({ code, message });
}
