import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { resolve } from "node:path";
import { build } from "esbuild";
import { PACKAGE_ROOT } from "../package-root.ts";
import type { WorkerConfig } from "./configs.ts";

/** One ES module. The same sources give the same bytes, wherever the checkout is. */
export async function bundleWorker(config: WorkerConfig): Promise<string> {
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

/** What a Worker with a /source route reports. Outside a git checkout the commit is empty. */
export function sourceVars(config: WorkerConfig, bundle: string): Record<string, string> {
  if (!("FOXGATE_BUNDLE_SHA256" in config.vars)) return {};
  const git = spawnSync("git", ["--git-dir", resolve(PACKAGE_ROOT, ".git"), "rev-parse", "HEAD"], { encoding: "utf8" });
  return {
    FOXGATE_COMMIT: git.status === 0 ? git.stdout.trim() : "",
    FOXGATE_BUNDLE_SHA256: createHash("sha256").update(bundle).digest("hex"),
  };
}
