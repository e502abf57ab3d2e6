import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { build } from "esbuild";
import { DIST_FOLDER, PACKAGE_ROOT } from "../package-root.ts";
import type { WorkerConfig } from "./configs.ts";

/** An installed package has these in place of the Workers' sources and a repository. */
export const shippedBundlePath = (config: WorkerConfig): string =>
  join(DIST_FOLDER, "workers", `${basename(config.folder)}.js`);
export const SHIPPED_COMMIT_PATH: string = join(DIST_FOLDER, "workers", "commit.txt");

const hasSource = (config: WorkerConfig): boolean => existsSync(resolve(config.folder, config.main));

/** One ES module. The same sources give the same bytes, wherever the checkout is. */
export async function bundleWorker(config: WorkerConfig): Promise<string> {
  if (!hasSource(config)) return readFileSync(shippedBundlePath(config), "utf8");
  const { outputFiles } = await build({
    entryPoints: [resolve(config.folder, config.main)],
    absWorkingDir: PACKAGE_ROOT,
    // Paths appear in the bundle's comments, and must not depend on where a linked node_modules really is.
    preserveSymlinks: true,
    bundle: true,
    write: false,
    format: "esm",
    target: "es2024",
    conditions: ["workerd", "worker"],
    external: ["cloudflare:*", "node:*"],
    loader: { ".sql": "text", ".html": "text", ".txt": "text" },
    logLevel: "silent",
  });
  return outputFiles.map((file) => file.text).join("");
}

/** Empty outside a git checkout. */
export function checkoutCommit(): string {
  const git = spawnSync("git", ["--git-dir", resolve(PACKAGE_ROOT, ".git"), "rev-parse", "HEAD"], { encoding: "utf8" });
  return git.status === 0 ? git.stdout.trim() : "";
}

/** What a Worker with a /source route reports. */
export function sourceVars(config: WorkerConfig, bundle: string): Record<string, string> {
  if (!("FOXGATE_BUNDLE_SHA256" in config.vars)) return {};
  return {
    FOXGATE_COMMIT: hasSource(config) ? checkoutCommit() : readFileSync(SHIPPED_COMMIT_PATH, "utf8"),
    FOXGATE_BUNDLE_SHA256: createHash("sha256").update(bundle).digest("hex"),
  };
}
