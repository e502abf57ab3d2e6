import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { PACKAGE_ROOT } from "../../infra/package-root.ts";
import { makeTempDir, removeDir } from "../support/index.ts";

test("a checkout's node runs compiled files that follow every edit, and its sources if it cannot build", () => {
  const root = makeTempDir();
  onTestFinished(() => removeDir(root));
  for (const path of ["bin", "infra/build", "package.json"]) {
    cpSync(join(PACKAGE_ROOT, path), join(root, path), { recursive: true });
  }
  symlinkSync(join(PACKAGE_ROOT, "node_modules"), join(root, "node_modules"));
  mkdirSync(join(root, "cli"));
  const main = `
    import manifest from "../package.json" with { type: "json" };
    const { word } = await import("./word.ts");
    console.log(manifest.name, word, import.meta.url.slice(-2));`;
  writeFileSync(join(root, "cli/main.ts"), main);
  const runWith = (word) => {
    writeFileSync(join(root, "cli/word.ts"), `export const word: string = "${word}";`);
    return execFileSync(process.execPath, [join(root, "bin/foxgate.js"), "node"], { encoding: "utf8" }).trim();
  };

  expect(runWith("one")).toBe("foxgate one js");
  expect(runWith("two")).toBe("foxgate two js");
  removeDir(join(root, ".cache"));
  writeFileSync(join(root, ".cache"), "");
  expect(runWith("six")).toBe("foxgate six ts");
});
