import fc from "fast-check";
import { expect, test } from "vitest";
import { JsonSyntaxError, parseLenientJson, syntaxProblem } from "./json-syntax.ts";

test("comments and trailing commas are read, and text that looks like them is kept", () => {
  const text = '// A task\n{ "url": "https://a.example/*,}", /* "x": 1, */ "list": [1, 2, /* 3 */ ], // end\n}';
  expect(parseLenientJson(text)).toEqual({ url: "https://a.example/*,}", list: [1, 2] });
  expect(Object.keys(parseLenientJson('{"__proto__": {"a": 1},}'))).toEqual(["__proto__"]);
});

test.each([
  ['{\n"a": 1\n"b": "hunter2"}', "line 3 column 1: a comma is missing"],
  ['{\n"a": hunter2}', "line 2 column 6: names and text need straight double quotes"],
  ['{"a": 1,\n# hunter2\n}', "line 2 column 1"],
  ['{"a": "C:\\hunter2"}', "a backslash must be written twice"],
  ['{"a": [1,,]}', "a value is missing"],
  ["/* hunter2", "a comment is not closed"],
  [`/* " */ ${"[".repeat(100_000)}`, "nests over 500 deep"],
])("what cannot be read is refused with its place (%#)", (text, words) => {
  expect(() => parseLenientJson(text)).toThrow(words);
  expect(() => parseLenientJson(text)).not.toThrow("hunter2");
});

test("where JSON must be strict, a comment or a trailing comma is named", () => {
  expect(syntaxProblem('{\n"a": 1,\n}')).toContain("line 2 column 7: a comma before a closing bracket");
  expect(syntaxProblem("{\n// a\n}")).toContain("line 2 column 1: a comment");
});

test("any text gives a value or a JsonSyntaxError", () => {
  const pieces = [...'{}[],:"\\ \n\t\r\f\u00a0\u2028\ufeff-.01e', '"a"', "//", "/*", "*/", "null"];
  const property = fc.property(fc.array(fc.constantFrom(...pieces), { maxLength: 8 }), (parts) => {
    try {
      parseLenientJson(parts.join(""));
    } catch (error) {
      expect(error).toBeInstanceOf(JsonSyntaxError);
    }
  });
  fc.assert(property, { seed: 13, numRuns: 2000 });
});
