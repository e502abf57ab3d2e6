import { expect, test } from "vitest";
import { declarationsIn, refreshes, shortRefresh } from "./refresh.ts";

const url = "http://site.test/folder/page";
const described = (declarations) => {
  const refresh = shortRefresh({ url, statusCode: 200, metas: [], ...declarations });
  return refresh && `${refresh.delayMs} ${refresh.target?.href.replace("http://site.test", "") ?? "itself"}`;
};

test.each([
  ["1;url=/a", "1000 /a"],
  [" 5 ; URL = 'a b' ignored", "5000 /folder/a%20b"],
  ['0,url="/a', "0 /a"],
  ["1.9 /a;b=1", "1000 /a;b=1"],
  [".5;/it's", "0 /it's"],
  ["0;url=urls", "0 /folder/urls"],
  ["2", "2000 itself"],
  ["2;url=", "2000 itself"],
  ["2;url=page", "2000 itself"],
  ["2;url=page?again", "2000 /folder/page?again"],
  ["6;url=/a", undefined],
  ["-1;url=/a", undefined],
  ["1s;url=/a", undefined],
  ["url=/a", undefined],
  ["0;url=#part", undefined],
  ["0;url=myapp://open", undefined],
  ["0;url=http://", undefined],
])("the refresh %j is %s", (header, expected) => {
  expect(described({ header })).toBe(expected);
});

test("the soonest refresh counts, and only a <meta> is relative to <base>", () => {
  const baseUrl = "http://site.test/base/";
  expect(described({ header: "3;a", metas: ["bad", "2;b", "2;c"], baseUrl })).toBe("2000 /base/b");
  expect(described({ header: "1;a", metas: ["2;b"], baseUrl })).toBe("1000 /folder/a");
});

test("an error page is left only if it leaves at once", () => {
  expect(["0;/a", "1;/a"].map((header) => described({ header, statusCode: 404 }))).toEqual(["0 /a", undefined]);
});

test("a browser is called for by another address or a frequent reload", () => {
  expect(["600;url=/a", "29", "30", "30;", "soon", undefined].filter(refreshes)).toEqual(["600;url=/a", "29"]);
});

test("a source's declarations are those that a browser would act on", async () => {
  const meta = (content) => `<meta http-equiv=refresh content="${content}">`;
  const inert = ["noscript", "script", "template", "textarea"].map((name) => `<${name}>${meta("0;/no")}</${name}>`);
  const source = `<!-- ${meta("0;/no")} -->${inert.join("")}<meta name=refresh content="0;/no"><base target=_top>
    <base href="/base/"><META Content='1;a?b=>&amp;c' HTTP-EQUIV="Refresh"/>`;
  expect(await declarationsIn(source, url)).toEqual({ metas: ["1;a?b=>&c"], baseUrl: "http://site.test/base/" });
  expect((await declarationsIn(meta("1").repeat(50_000), url)).metas).toHaveLength(10);
});
