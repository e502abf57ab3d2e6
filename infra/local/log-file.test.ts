import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { makeTempDir, removeDir } from "../../test/support/index.ts";
import { openLog } from "./log-file.ts";

test("a log keeps its newest lines in two bounded files, across restarts", () => {
  const folder = makeTempDir();
  onTestFinished(() => removeDir(folder));
  for (const lines of ["12345", "6789"]) {
    const log = openLog(join(folder, "a.log"), 4);
    for (const line of lines) log(Buffer.from(`${line}\n`));
  }
  const files = readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), "utf8")]);
  expect(Object.fromEntries(files)).toEqual({ "a.log": "9\n", "a.log.1": "7\n8\n" });
});
