import type { Page } from "playwright-core";
import { FAILURE_CODES } from "../../../protocol/errors.ts";
import type { Counters } from "../../../protocol/reports.ts";
import { redirectsBefore } from "../network/redirects.ts";
import type { TabWatch } from "../page/actions/scope.ts";
import type { Incident } from "./payloads.ts";

const FAILURES_IN_A_ROW = 3;

/** Counts events that the browser sends anyway, and asks it nothing. */
export function watchTab(page: Page, report: (incident: Incident) => void): TabWatch {
  const counters: Counters = { consoleErrors: 0, pageErrors: 0, failedRequests: 0, redirectDepth: 0 };
  const count = (name: string): void => {
    counters[name] = (counters[name] ?? 0) + 1;
  };
  page.on("console", (message) => message.type() === "error" && count("consoleErrors"));
  page.on("pageerror", () => count("pageErrors"));
  page.on("requestfailed", () => count("failedRequests"));
  page.on("response", (response) => {
    count(`status${response.status()}`);
    counters.redirectDepth = Math.max(counters.redirectDepth ?? 0, redirectsBefore(response.request()));
  });
  let failures = 0;
  return {
    failed(code) {
      if (++failures !== FAILURES_IN_A_ROW) return;
      const last = FAILURE_CODES.find((known) => known === code) ?? "action_failed";
      const message = `Three failures in a row on one tab, ending in ${last}`;
      report({ kind: "repeated_failure", message, url: page.url(), counters: { ...counters, failures } });
    },
    succeeded() {
      failures = 0;
    },
  };
}
