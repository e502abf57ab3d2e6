import { expect, test } from "vitest";
import { actionsSchema } from "./actions.ts";
import { taskRequestSchema } from "./tasks.ts";

const clip = { x: 0, y: 0, width: 10, height: 10 };
const faultOf = (task: object) => taskRequestSchema.safeParse({ html: "", ...task }).error?.issues[0].path.at(-1);

test.each([
  ["screenshot", { clip, selector: "p" }, "clip"],
  ["screenshot", { clip: { ...clip, width: 0 } }, "width"],
  ["screenshot", { omitBackground: true, quality: 50 }, "omitBackground"],
  ["screenshot", { clip, fullPage: true, omitBackground: true }, undefined],
  ["pdf", { format: "A4", height: "9in" }, "format"],
  ["pdf", { width: "201in" }, "width"],
  ["pdf", { width: 0 }, "width"],
  ["pdf", { scale: 2.1 }, "scale"],
  ...["0", "5-2", "1,,2", "-", "-0", "one", "1 2", "1-2-3"].map((pageRanges) => ["pdf", { pageRanges }, "pageRanges"]),
  ...["", "3", "1-5, 8, 11-", "-2", "2 - 2"].map((pageRanges) => ["pdf", { pageRanges }, undefined]),
])("%s %j is refused at %s, as an output and as an action", (type, options, field) => {
  expect(faultOf({ [type]: options })).toBe(field);
  expect(actionsSchema.safeParse([{ type, ...options }]).error?.issues[0].path.at(-1)).toBe(field);
});

test("a viewport that gives only its scale has the usual size", () => {
  const { viewport } = taskRequestSchema.parse({ html: "", viewport: { deviceScaleFactor: 2 } });
  expect(viewport).toEqual({ width: 1280, height: 720, deviceScaleFactor: 2 });
});

test("the viewport's limit counts the scale factor", () => {
  const faultAt = (side: number) => faultOf({ viewport: { width: side, height: side, deviceScaleFactor: 2 } });
  expect([faultAt(3840), faultAt(3841)]).toEqual([undefined, "viewport"]);
});

test("each end of a drag names exactly one target", () => {
  const faultTo = (to: object) => faultOf({ actions: [{ type: "drag", from: { ref: "e1" }, to }] });
  expect([{ label: "a" }, {}, { label: "a", ref: "e2" }].map(faultTo)).toEqual([undefined, "to", "to"]);
});
