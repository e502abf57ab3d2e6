import { expect, test } from "vitest";
import { keepInteractive } from "./interactive.ts";

test("what has no name is described by what it holds, and text never passes for a control", () => {
  const snapshot = `- generic [ref=e1]:
  - link [ref=e2] [cursor=pointer]:
    - /url: /home
  - generic [ref=e3] [cursor=pointer]:
    - img "A fox" [ref=e4]
    - text: "Price: 3"
    - button "Buy" [ref=e5]
  - paragraph [ref=e6]: button [cursor=pointer]
  - 'img "Say \\"a\\": [cursor=pointer]" [ref=e7]'
  - 'button "It''s: here" [disabled] [ref=e8]'`;
  expect(keepInteractive(snapshot).split("\n")).toEqual([
    `- link [ref=e2] [cursor=pointer]: "/home"`,
    `- generic [ref=e3] [cursor=pointer]: "A fox Price: 3"`,
    `  - button "Buy" [ref=e5]`,
    `- 'button "It''s: here" [disabled] [ref=e8]'`,
  ]);
});
