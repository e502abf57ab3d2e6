import { globSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { defineConfig } from "vitest/config";

/** Vitest would load each of these only to skip all of it, which takes most of a second. */
const wholeFilesOfFullTier = () =>
  globSync("{pool,test}/**/*.test.ts", { cwd: import.meta.dirname }).filter((file) =>
    readFileSync(join(import.meta.dirname, file), "utf8").startsWith("// @module-tag full/"),
  );
const isEverydayTier = process.argv.includes("--tags-filter=!full/*");

export default defineConfig({
  test: {
    include: ["**/*.test.ts"],
    exclude: ["**/node_modules/**", "dist/**", ...(isEverydayTier ? wholeFilesOfFullTier() : [])],
    // A test with one of these tags is left out of `npm test`. docs/testing.md says what belongs where.
    tags: [
      { name: "full/firefox", description: "Drives Firefox or Camoufox" },
      { name: "full/chaos", description: "Kills, freezes or starves real processes" },
      { name: "full/fuzz", description: "Sends generated input to a running gateway" },
      { name: "full/packaging", description: "Deploys, starts, upgrades or backs up an installation" },
      { name: "full/manual", description: "Runs the manual's examples" },
    ],
    globalSetup: ["test/support/packaged-chromium.ts", "test/support/shared-stack-server.ts"],
    // Each file has a process of its own, which would otherwise compile Miniflare and Playwright again.
    env: { NODE_COMPILE_CACHE: join(import.meta.dirname, "node_modules/.cache/node-compile") },
    // More Firefoxes and chaos runs would starve each other. `npm test` has neither and waits a lot, so it asks for more.
    maxWorkers: 2,
    testTimeout: 120_000,
    hookTimeout: 180_000,
  },
});
