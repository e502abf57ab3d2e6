import { expect, test } from "vitest";
import { actionsSchema } from "./actions.ts";

const url = "https://site.example/";
const search = { macro: "@wikipedia_search", query: "fox" };
const accepts = (type: string, fields: object) => actionsSchema.safeParse([{ type, ...fields }]).success;

test.each(["navigate", "newTab"])("%s takes a url or a whole search, and never drops one for the other", (type) => {
  expect([{ url }, search].map((fields) => accepts(type, fields))).toEqual([true, true]);
  for (const fields of [{ url, ...search }, { macro: search.macro }, { query: "fox" }, { url, query: "fox" }]) {
    expect(accepts(type, fields), JSON.stringify(fields)).toBe(false);
  }
  expect(accepts(type, {})).toBe(type === "newTab");
});
