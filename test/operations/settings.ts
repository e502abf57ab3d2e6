import { globSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { PACKAGE_ROOT } from "../../infra/package-root.ts";

export const readSource = (path: string): string => readFileSync(join(PACKAGE_ROOT, path), "utf8");
export const settingsIn = (text: string): string[] =>
  [...new Set(text.match(/\bFOXGATE_[A-Z0-9_]*[A-Z0-9]\b/g))].sort();

/** Every setting that the product's code names. */
export function settingsInSource(): string[] {
  const files = globSync("{bin,cli,infra,pool,protocol,sdk,workers}/**/*.{ts,js,json}", {
    cwd: PACKAGE_ROOT,
    exclude: ["**/*.test.ts", "**/testing/**"],
  });
  return settingsIn(files.map(readSource).join("\n"));
}
