import { afterEach, beforeEach, expect, it, onTestFinished, vi } from "vitest";
import { Progress } from "./progress.ts";

const CLEAR = "\r\x1b[K";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

function progressOn(screen: { isTTY?: boolean; columns?: number }) {
  const written: string[] = [];
  const stderr = vi.spyOn(process, "stderr", "get").mockReturnValue({ ...screen, write: (text) => written.push(text) });
  onTestFinished(() => stderr.mockRestore());
  const tally = { total: 8, succeeded: 0, failed: 0, running: 8, unsent: 0, credits: 0 };
  return { written, tally, progress: new Progress(() => tally) };
}

it("redraws one line on a terminal, and leaves none behind", () => {
  const { written, tally, progress } = progressOn({ isTTY: true, columns: 80 });
  Object.assign(tally, { succeeded: 3, failed: 1, credits: 15 });
  vi.advanceTimersToNextTimer();
  progress.failure(7, { url: "https://a.example/", status: "failed", error: { code: "timeout", message: "Slow." } });
  progress.stop();
  expect(written).toEqual([
    `${CLEAR}░░░░░░░░░░░░░░░░░░░░ 0/8 ended, 0 failed, 0 credits`,
    `${CLEAR}██████████░░░░░░░░░░ 4/8 ended, 1 failed, 15 credits`,
    CLEAR,
    "Line 7, https://a.example/: timeout: Slow.\n",
    CLEAR,
  ]);
  expect(vi.getTimerCount()).toBe(0);
});

it("never wraps on a narrow terminal", () => {
  expect(progressOn({ isTTY: true, columns: 30 }).written).toEqual([`${CLEAR}░░░░░░░░░░░░░░░░░░░░ 0/8 ende`]);
});

it("writes to a log only when something has changed", () => {
  const { written, progress } = progressOn({});
  vi.advanceTimersByTime(60_000);
  progress.isWaiting = true;
  vi.advanceTimersByTime(60_000);
  progress.stop();
  expect(written).toEqual([
    "0/8 ended, 0 failed, 0 credits\n",
    "0/8 ended, 0 failed, 0 credits, waiting for room in the queue\n",
  ]);
});

it("names the first 20 failures, and points to the results for the rest", () => {
  const { written, progress } = progressOn({});
  for (let line = 1; line <= 30; line++) progress.failure(line, { url: "u", status: "cancelled", error: null });
  expect(written.slice(20)).toEqual(["Line 20, u: cancelled\n", "More failures are in the results.\n"]);
});
