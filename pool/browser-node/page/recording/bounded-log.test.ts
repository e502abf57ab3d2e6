import { expect, test } from "vitest";
import { clip } from "../../support/page-text.ts";
import { BoundedLog, bounded } from "./bounded-log.ts";

test("a log keeps its first and latest entries, and counts the rest", () => {
  const log = new BoundedLog<number>({ entries: 4, bytes: 1000 });
  for (let entry = 0; entry < 100; entry++) log.add(entry);
  expect([log.entries, log.dropped]).toEqual([[0, 1, 98, 99], 96]);
});

test("bytes bound a log too, and an entry that fits nowhere does not disturb the order", () => {
  expect(bounded(["a", "x".repeat(50), "b", "é".repeat(4), "c"], { entries: 100, bytes: 26 })).toEqual([
    "a",
    "éééé",
    "c",
  ]);
});

test("a clipped text has no login, even across the cut, and no half character", () => {
  expect(clip("see https://ann:p@ss@site.example/a@b", 100)).toBe("see https://site.example/a@b");
  expect(clip("https://ann:password@site.example/", 15)).toBe("https://site.e…");
  expect(clip("a😀😀", 3).isWellFormed()).toBe(true);
});
