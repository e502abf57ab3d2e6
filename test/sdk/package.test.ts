import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { expect, it } from "vitest";
import { PACKAGE_ROOT } from "../../infra/package-root.ts";
import { bundleSdk } from "./bundle.ts";

it("loads no package and none of the server", async () => {
  const { code, inputs } = await bundleSdk("esm");
  expect(inputs.filter((path) => !path.startsWith("sdk/")).sort()).toEqual([
    "protocol/encoding.ts",
    "protocol/limits.ts",
    "protocol/names.ts",
    "protocol/signing.ts",
  ]);
  expect(code.length).toBeLessThan(20_000);
});

it("types results by what was asked for", () => {
  const tsc = join(PACKAGE_ROOT, "node_modules/typescript/bin/tsc");
  const { stdout, status } = spawnSync(process.execPath, [tsc, "-p", join(import.meta.dirname, "types")], {
    encoding: "utf8",
  });
  expect({ stdout, status }).toEqual({ stdout: "", status: 0 });
});
