import { FailureError } from "../../../../protocol/errors.ts";
import type { Outcome } from "../../../../protocol/jobs.ts";
import type { Work } from "../held-jobs.ts";
import { failedReport } from "../transfer.ts";

const marked = (outcome: Outcome): Outcome => (outcome.status === "failed" ? { ...outcome, loaded: true } : outcome);

/** The gateway limits refunds for tasks whose page has loaded. `tell` is called when it does, and a failure repeats it. */
export const tellingOfLoad =
  (work: Work, tell: () => void): Work =>
  async (controls) => {
    let isLoaded = false;
    function onLoaded(): void {
      if (!isLoaded) tell();
      isLoaded = true;
    }
    const report = await work({ ...controls, onLoaded }).catch((error: unknown) => {
      if (!(error instanceof FailureError) || controls.signal.aborted) throw error;
      return failedReport(error);
    });
    if (!report || !isLoaded) return report;
    const { outcome, fallback } = report;
    return {
      ...report,
      outcome: marked(outcome),
      fallback: fallback && { ...fallback, outcome: marked(fallback.outcome) },
    };
  };
