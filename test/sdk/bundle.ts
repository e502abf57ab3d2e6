import { build, type Format } from "esbuild";
import { PACKAGE_ROOT } from "../../infra/package-root.ts";

/** The SDK in one file. Nothing is shaken out, so whatever it imports shows. */
export async function bundleSdk(format: Format) {
  const { outputFiles, metafile } = await build({
    absWorkingDir: PACKAGE_ROOT,
    entryPoints: ["sdk/index.ts"],
    bundle: true,
    treeShaking: false,
    minify: true,
    format,
    globalName: format === "iife" ? "sdk" : undefined,
    write: false,
    metafile: true,
  });
  return { code: outputFiles[0]?.text as string, inputs: Object.keys(metafile.inputs) };
}
