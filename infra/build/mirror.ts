import { cpSync, globSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { transform } from "esbuild";

/** Everything that runs on Node. */
const FOLDERS = ["cli", "infra", "pool", "protocol", "sdk"];
/** The SDK also runs on the caller's own Node. */
const OLDEST_NODE = /^(sdk|protocol)[\\/]/;
const RELATIVE_IMPORT = /(\bfrom\s+|\bimport\s*\(?\s*)(["'])(\.\.?\/[^"'\n]+)\2/g;

/** Points a module's relative imports at the built files. `toManifest` leads from it to the one package.json. */
export function rewriteImports(code: string, toManifest: string): string {
  return code.replace(RELATIVE_IMPORT, (_all, keyword: string, quote: string, path: string) => {
    const target = path.endsWith("/package.json") ? toManifest : path.replace(/\.ts$/, ".js");
    return keyword + quote + target + quote;
  });
}

/**
 * Compiles the tree file for file. Bundling would break the modules that start a sibling as a thread or a process, and
 * the functions that are sent to a page as text.
 */
export async function mirrorSources(root: string, outDir: string): Promise<void> {
  const files = globSync(`{${FOLDERS}}/**/*.{ts,js,json}`, {
    cwd: root,
    exclude: ["**/*.test.ts", "**/*.d.ts", "**/testing/**", "**/tsconfig*.json"],
  });
  async function compile(file: string): Promise<void> {
    const target = resolve(outDir, file.replace(/\.ts$/, ".js"));
    mkdirSync(dirname(target), { recursive: true });
    if (!file.endsWith(".ts")) return cpSync(join(root, file), target);
    const { code } = await transform(readFileSync(join(root, file), "utf8"), {
      loader: "ts",
      sourcefile: file,
      target: OLDEST_NODE.test(file) ? "node20.10" : "node24",
      tsconfigRaw: { compilerOptions: { verbatimModuleSyntax: true, useDefineForClassFields: true } },
    });
    const toManifest = relative(dirname(target), join(root, "package.json")).replaceAll("\\", "/");
    writeFileSync(target, rewriteImports(code, toManifest));
  }
  await Promise.all(files.map(compile));
}

if (import.meta.main) await mirrorSources(...(process.argv.slice(2) as [string, string]));
