// Checks that each folder imports only from those it may. Takes the root to check; the default is this package.
import { globSync, readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { join, posix } from "node:path";
import { PACKAGE_ROOT } from "../infra/package-root.ts";

/** Each folder in workers/ is a layer of its own. */
const MAY_IMPORT: Record<string, string[]> = {
  protocol: [],
  workers: ["protocol"],
  pool: ["protocol"],
  sdk: ["protocol"],
  dashboard: ["sdk", "protocol"],
  infra: ["protocol"],
  cli: ["sdk", "infra", "pool", "protocol"],
};
const WITHOUT_NODE = ["protocol", "sdk", "dashboard"];

// Read from the text, because a compiler drops type imports, and those count too.
const STATIC_IMPORT = /^\s*(?:(?:import|export)\s[\w\s{},*$]*?\bfrom|import)\s*["']([^"']+)["']/gm;
const DYNAMIC_IMPORT = /\bimport\(\s*["']([^"']+)["']/g;

const layerOf = (path: string): string => path.split("/", path.startsWith("workers/") ? 2 : 1).join("/");

function problemWith(file: string, specifier: string): string | null {
  const folder = file.split("/")[0] as string;
  if (!specifier.startsWith(".")) {
    const isPlatform = isBuiltin(specifier) || specifier.startsWith("cloudflare:");
    return isPlatform && WITHOUT_NODE.includes(folder) ? `${folder} must run anywhere` : null;
  }
  const target = layerOf(posix.join(posix.dirname(file), specifier));
  const allowed = [layerOf(file), ...(MAY_IMPORT[folder] ?? [])];
  if (allowed.includes(target) || target === "package.json") return null;
  return `${layerOf(file)} may import only from ${allowed.join(", ")}`;
}

const root = process.argv[2] ?? PACKAGE_ROOT;
const files = globSync(`{${Object.keys(MAY_IMPORT)}}/**/*.{ts,tsx,js}`, {
  cwd: root,
  exclude: ["**/*.test.ts", "**/testing/**", "**/dist/**"],
});
for (const file of files.map((path) => path.replaceAll("\\", "/")).sort()) {
  const source = readFileSync(join(root, file), "utf8");
  for (const [, specifier = ""] of [...source.matchAll(STATIC_IMPORT), ...source.matchAll(DYNAMIC_IMPORT)]) {
    const problem = problemWith(file, specifier);
    if (!problem) continue;
    console.error(`${file} imports ${specifier}, but ${problem}.`);
    process.exitCode = 1;
  }
}
