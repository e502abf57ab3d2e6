// npm run prepare: writes dist/, which is all that an installed package runs. A checkout runs its sources.
import { spawnSync } from "node:child_process";
import { globSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { mirrorSources, rewriteImports } from "../infra/build/mirror.ts";
import { DIST_FOLDER, PACKAGE_ROOT } from "../infra/package-root.ts";
import { buildAssets, PREBUILT_ASSETS } from "../infra/workers/assets.ts";
import { bundleWorker, checkoutCommit, SHIPPED_COMMIT_PATH, shippedBundlePath } from "../infra/workers/bundle.ts";
import { allWorkers } from "../infra/workers/configs.ts";

async function writeBundles(): Promise<void> {
  mkdirSync(dirname(SHIPPED_COMMIT_PATH), { recursive: true });
  writeFileSync(SHIPPED_COMMIT_PATH, checkoutCommit());
  for (const config of allWorkers()) writeFileSync(shippedBundlePath(config), await bundleWorker(config));
}

function writeDeclarations(): void {
  const tsc = join(PACKAGE_ROOT, "node_modules/typescript/bin/tsc");
  const args = [tsc, "-p", join(PACKAGE_ROOT, "tsconfig.declarations.json")];
  if (spawnSync(process.execPath, args, { stdio: ["ignore", 2, 2] }).status !== 0) {
    throw new Error("tsc wrote no declarations. The build needs the development dependencies.");
  }
  // tsc leaves `.ts` in their imports, which older compilers refuse.
  for (const path of globSync("**/*.d.ts", { cwd: DIST_FOLDER }).map((file) => join(DIST_FOLDER, file))) {
    writeFileSync(path, rewriteImports(readFileSync(path, "utf8"), "foxgate/package.json"));
  }
}

rmSync(DIST_FOLDER, { recursive: true, force: true });
await Promise.all([mirrorSources(PACKAGE_ROOT, DIST_FOLDER), writeBundles(), buildAssets(PREBUILT_ASSETS)]);
writeDeclarations();
