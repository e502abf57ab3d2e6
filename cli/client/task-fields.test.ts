import { Command } from "commander";
import { expect, test } from "vitest";
import { assignment } from "./define.ts";
import { addFieldFlags, TASK_FLAGS } from "./field-flags.ts";
import { fieldsFrom, problemWith } from "./task-fields.ts";

function fieldsOf(line: string, task?: string) {
  const command = addFieldFlags(new Command().exitOverride(), TASK_FLAGS);
  return fieldsFrom({ ...command.parse(line.split(" ").filter(Boolean), { from: "user" }).opts(), task });
}

test("flags become the fields of a valid task, over those of --task", async () => {
  const fields = await fieldsOf(
    `--main-content --include a,b --include c --exclude nav --no-links --max-pages 2 --wait-until settled --mobile \
     --device-scale-factor 2 --color-scheme dark --clip 0,1,20,30 --omit-background --paper-width 10cm --landscape \
     --print-background --scale 0.5 --page-ranges 1-2 --media screen --footer-template <b>1</b> -H a:1 -H b:2:3`,
    '{"markdown": {"links": true, "images": false}, /* kept */ "headers": {"c": "4"},}',
  );
  expect(fields).toEqual({
    markdown: { mainContent: true, include: ["a,b", "c"], exclude: ["nav"], links: false, images: false },
    document: { maxPages: 2 },
    waitUntil: "settled",
    viewport: { width: 390, height: 844, mobile: true, deviceScaleFactor: 2 },
    colorScheme: "dark",
    screenshot: { clip: { x: 0, y: 1, width: 20, height: 30 }, omitBackground: true },
    pdf: {
      width: "10cm",
      landscape: true,
      printBackground: true,
      scale: 0.5,
      pageRanges: "1-2",
      media: "screen",
      footerTemplate: "<b>1</b>",
    },
    headers: { a: "1", b: "2:3", c: "4" },
  });
  expect(problemWith({ ...fields, url: "https://site.example/" })).toBeUndefined();
  expect(await fieldsOf("")).toEqual({});
});

test("JSON that cannot be read is refused with its line, and never repeated", async () => {
  await expect(fieldsOf("", '{\n"proxy": hunter2}')).rejects.toThrow(
    /^--task is not valid JSON at line 2(?!.*hunter2)/,
  );
  await expect(fieldsOf("", "task.json")).rejects.toThrow("put @ before its name");
  expect(assignment('plans.pro={"burst": 5,}')).toEqual(["plans.pro", { burst: 5 }]);
  expect(assignment("deniedDomains=[::1]")).toEqual(["deniedDomains", "[::1]"]);
  expect(() => assignment('plans.pro={"burst" 5}')).toThrow("a colon is missing");
});
