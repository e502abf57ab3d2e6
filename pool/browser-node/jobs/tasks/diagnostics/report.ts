import type { ResultBuilder } from "../../result-builder.ts";
import { failedReport, type JobReport } from "../../transfer.ts";
import type { DiagnosedFailure } from "./failure.ts";

/** The report of a failure with its diagnostics. Their files are given up unless they are uploaded within `uploadMs`. */
export async function diagnosedReport(
  failure: DiagnosedFailure,
  builder: ResultBuilder,
  uploadMs: number,
): Promise<JobReport> {
  const failed = { status: "failed", error: failure.toFailure() } as const;
  try {
    const { payload, blobs } = await builder.seal(failure.diagnostics);
    const outcome = { ...failed, diagnostics: payload };
    if (blobs.length === 0) return { outcome, blobs };
    const bare = await builder.seal({ ...failure.diagnostics, screenshot: undefined, trace: undefined });
    const diagnostics = bare.blobs.length === 0 ? bare.payload : undefined;
    return { outcome, blobs, fallback: { outcome: { ...failed, diagnostics }, afterMs: uploadMs } };
  } catch {
    return failedReport(failure);
  }
}
