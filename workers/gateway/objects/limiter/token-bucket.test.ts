import { expect, test } from "vitest";
import { takeToken } from "./token-bucket.ts";

const rate = { requestsPerMinute: 60, burst: 3 };

test("a burst is allowed, then one request per refill, and refusals cost nothing", () => {
  const bucket = { spent: 0, at: 0 };
  const allowedAt = (...times: number[]) => times.filter((now) => takeToken(bucket, rate, now).allowed);
  expect(allowedAt(0, 0, 0, 0, 500, 1000, 1000, 1750, 2000)).toEqual([0, 0, 0, 1000, 2000]);
  expect(takeToken(bucket, rate, 2250)).toEqual({ allowed: false, remaining: 0, resetMs: 2750, retryAfterMs: 750 });
  expect(allowedAt(9e6, 9e6, 9e6, 9e6)).toHaveLength(3);
});

test("a lowered burst leaves no debt", () => {
  expect(takeToken({ spent: 100, at: 0 }, rate, 0)).toMatchObject({ remaining: 0, retryAfterMs: 1000 });
});
