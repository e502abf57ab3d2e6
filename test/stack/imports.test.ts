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
    "workers/gateway/index.ts": 'import "./api/a.ts";',
    "workers/gateway/api/a.ts": 'import { a } from "../../../protocol/a.ts";\nimport { b } from "../platform/env.ts";',
    "workers/gateway/services/tasks/a.ts": 'import "../billing/a.ts";\nimport "../settings/a.ts";',
    "workers/gateway/services/billing/a.ts": 'import "../settings/a.ts";',
    "pool/a.test.ts": 'import "../test/support/index.ts";',
  });
  expect({ status, stderr }).toEqual({ status: 0, stderr: "" });
});

test("each import that breaks the layout is named", () => {
  const files = {
    "infra/dynamic.ts": 'await import("../pool/node.ts");',
    "pool/browser-node/content/up.ts": 'import "../browsers/pool.ts";',
    "pool/types.ts": 'import type {\n  Env,\n} from "../workers/gateway/env.ts";',
    "protocol/io.ts": 'import { readFile } from "node:fs";',
    "sdk/again.ts": 'export * from "../cli/main.ts";',
    "workers/gateway/elsewhere/a.ts": 'import "../platform/env.ts";',
    "workers/gateway/platform/entry.ts": 'import "../index.ts";',
    "workers/gateway/services/tasks/up.ts": 'import type { Pool } from "../../objects/pool/pool.ts";',
    "workers/telemetry/sibling.ts": 'import "../gateway/index.ts";',
  };
  const { status, stderr } = check(files);
  expect(status).toBe(1);
  expect(stderr.match(/^\S+/gm)).toEqual(Object.keys(files));
});

test.for([
  ["two siblings", { "a/one.ts": "../b/two.ts", "b/one.ts": "../a/two.ts" }, "a -> b -> a"],
  [
    "three, deep in each",
    { "a/x/f.ts": "../../b/f.ts", "b/y/f.ts": "../../c/z/f.ts", "c/f.ts": "../a/f.ts" },
    "a -> b -> c -> a",
  ],
  ["a folder and its parent's files", { "a/f.ts": "./b/f.ts", "a/b/g.ts": "../g.ts" }, "a/b -> a/ -> a/b"],
])("a cycle between %s is refused, with the imports that make it", ([, imports, cycle]) => {
  const folder = "workers/gateway/services/";
  const entries = Object.entries(imports);
  const { status, stderr } = check(
    Object.fromEntries(entries.map(([file, target]) => [folder + file, `import type { A } from "${target}";`])),
  );
  const [headline, ...evidence] = stderr.replaceAll(folder, "").trim().split("\n  ");
  expect([status, headline]).toEqual([1, `${cycle} is a cycle:`]);
  expect(evidence.sort()).toEqual(entries.map(([file, target]) => `${file} imports ${target}`).sort());
});
