import { expect, test } from "vitest";
import { titleOf } from "./title.ts";

test.each([
  ["<TITLE lang=en>\n A &amp; <b> &#x42;\t</TITLE>", "A & <b> B"],
  ["<!-- <title>No</title> --><script>'<title>No</title>'</script><title>Yes</title>", "Yes"],
  ["<svg><title>An icon</title></svg>", ""],
  ["<title>Never closed", "Never closed"],
  ["<title", ""],
])("the title of %j is %j", async (html, title) => {
  expect(await titleOf(html)).toBe(title);
});
