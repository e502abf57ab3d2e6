import { expect, test } from "vitest";
import { MACROS } from "./macros.ts";
import { destinationUrl } from "./page-options.ts";

test.each(Object.keys(MACROS))("%s keeps a query as text", (macro) => {
  const query = "a&b=c/../#$& é";
  const url = new URL(destinationUrl({ macro, query }));
  expect(url.origin).toBe(new URL(MACROS[macro]).origin);
  expect([...url.searchParams.values(), ...url.pathname.split("/").map(decodeURIComponent)]).toContain(query);
});

test("a subreddit may be written with its r/", () => {
  expect(destinationUrl({ macro: "@reddit_subreddit", query: "r/python" })).toBe("https://www.reddit.com/r/python/");
});

test("params join a query without changing what is there", () => {
  const url = destinationUrl({ url: "https://a.example/?q=a%20b,c#top", params: { page: 2, s: "x&y" } });
  expect(url).toBe("https://a.example/?q=a%20b,c&page=2&s=x%26y#top");
});
