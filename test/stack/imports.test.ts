import { spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { PACKAGE_ROOT } from "../../infra/package-root.ts";
import { makeTempDir, removeDir } from "../support/index.ts";

function check(files) {
  const root = makeTempDir();
  onTestFinished(() => removeDir(root));
  for (const [path, source] of Object.entries<string>(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), source);
  }
  return spawnSync(process.execPath, [join(PACKAGE_ROOT, "scripts/check-imports.ts"), root], { encoding: "utf8" });
}

test("imports that follow the layout pass", () => {
  const { status, stderr } = check({
    "cli/main.ts": 'import "../infra/a.ts";\nimport { b } from "../pool/b.ts";\nimport fs from "node:fs";',
    "workers/gateway/tasks/a.ts": 'import { a } from "../../../protocol/a.ts";\nimport { b } from "../env.ts";',
    "pool/a.test.ts": 'import "../test/support/index.ts";',
  });
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
});

test("each import that breaks the layout is named", () => {
  const files = {
    "infra/dynamic.ts": 'await import("../pool/node.ts");',
    "pool/types.ts": 'import type {\n  Env,\n} from "../workers/gateway/env.ts";',
    "protocol/io.ts": 'import { readFile } from "node:fs";',
    "sdk/again.ts": 'export * from "../cli/main.ts";',
    "workers/telemetry/sibling.ts": 'import "../gateway/index.ts";',
  };
  const { status, stderr } = check(files);
  expect(status).toBe(1);
  expect(stderr.match(/^\S+/gm)).toEqual(Object.keys(files));
});
