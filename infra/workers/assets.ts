import { createHash } from "node:crypto";
import { existsSync, globSync, readFileSync } from "node:fs";
import { mkdir, mkdtemp, readdir, rename, rm, stat, writeFile } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { build, type Metafile } from "esbuild";
import { PACKAGE_ROOT } from "../package-root.ts";

/** Where the gateway's wrangler.json looks for its assets, and where an installed package has them. */
export const PREBUILT_ASSETS: string = join(PACKAGE_ROOT, "dist/assets");

const PAGES = [
  { source: join(PACKAGE_ROOT, "dashboard/index.html"), output: "index.html" },
  { source: join(PACKAGE_ROOT, "dashboard/reference/index.html"), output: "docs.html" },
];
const SOURCES = ["{dashboard,sdk,protocol}/**/*.*", "package{,-lock}.json", "infra/workers/assets.ts"];
const CACHE = join(PACKAGE_ROOT, ".wrangler/assets");
const CACHE_LIFETIME_MS = 30 * 86_400_000;
const RELATIVE_LINK = /\b(?:src|href)="([\w.][\w./-]*\.(?:tsx?|css|svg))"/g;

const HEADERS = `/*
  Content-Security-Policy: default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data: blob:; connect-src 'self'; frame-src 'self'; frame-ancestors 'none'; base-uri 'none'; form-action 'none'
  Cross-Origin-Resource-Policy: same-origin
  Referrer-Policy: no-referrer
  X-Content-Type-Options: nosniff
/
  Content-Security-Policy: require-trusted-types-for 'script'
/assets/*
  Cache-Control: public, max-age=31536000, immutable
`;

const publicPath = (output: string): string => `/assets/${basename(output)}`;

function staticImports(outputs: Metafile["outputs"], output: string): string[] {
  const direct = outputs[output]?.imports.filter(({ kind }) => kind === "import-statement") ?? [];
  return [...new Set(direct.flatMap(({ path }) => [path, ...staticImports(outputs, path)]))];
}

/** Bundles what a page links to by relative path, and gives the page with the built names. */
async function buildPage(source: string, outDir: string): Promise<string> {
  const folder = dirname(source);
  let html = readFileSync(source, "utf8");
  const links = [...html.matchAll(RELATIVE_LINK)].map((match) => match[1] as string);
  const { metafile } = await build({
    entryPoints: links.map((link) => resolve(folder, link)),
    absWorkingDir: PACKAGE_ROOT,
    preserveSymlinks: true,
    outdir: join(outDir, "assets"),
    entryNames: "[name]-[hash]",
    chunkNames: "[name]-[hash]",
    bundle: true,
    splitting: true,
    minify: true,
    metafile: true,
    format: "esm",
    target: ["chrome123", "firefox121", "safari17.5"],
    jsx: "automatic",
    jsxImportSource: "preact",
    loader: { ".svg": "copy" },
    logLevel: "silent",
  });
  const head: string[] = [];
  for (const link of links) {
    const [output, built] =
      Object.entries(metafile.outputs).find(([, { entryPoint, inputs }]) =>
        (entryPoint ? [entryPoint] : Object.keys(inputs)).some(
          (input) => resolve(PACKAGE_ROOT, input) === resolve(folder, link),
        ),
      ) ?? [];
    if (!output) throw new Error(`${source} links to ${link}, which gave no output.`);
    html = html.replaceAll(`"${link}"`, `"${publicPath(output)}"`);
    if (built?.cssBundle) head.push(`<link rel="stylesheet" href="${publicPath(built.cssBundle)}">`);
    for (const chunk of staticImports(metafile.outputs, output)) {
      head.push(`<link rel="modulepreload" href="${publicPath(chunk)}">`);
    }
  }
  return html.replace("</head>", `${head.join("")}</head>`);
}

/** Writes the gateway's static assets: the dashboard for `/`, the API reference for `/docs`, and their headers. */
export async function buildAssets(outDir: string): Promise<void> {
  const folder = resolve(outDir);
  await rm(join(folder, "assets"), { recursive: true, force: true });
  await mkdir(folder, { recursive: true });
  for (const { source, output } of PAGES) await writeFile(join(folder, output), await buildPage(source, folder));
  await writeFile(join(folder, "_headers"), HEADERS);
}

function fingerprint(): string {
  const hash = createHash("sha256");
  for (const path of globSync(SOURCES, { cwd: PACKAGE_ROOT }).sort()) {
    hash.update(`${path}\0`).update(readFileSync(join(PACKAGE_ROOT, path)));
  }
  return hash.digest("hex").slice(0, 16);
}

async function dropOldBuilds(): Promise<void> {
  for (const name of await readdir(CACHE)) {
    const found = await stat(join(CACHE, name)).catch(() => null);
    if (found && Date.now() - found.mtimeMs > CACHE_LIFETIME_MS) {
      await rm(join(CACHE, name), { recursive: true, force: true });
    }
  }
}

/** The assets to serve: those of an installed package, or in a checkout a build of today's sources, made once. */
export async function currentAssets(): Promise<string> {
  if (!PAGES.some(({ source }) => existsSync(source))) return PREBUILT_ASSETS;
  const folder = join(CACHE, fingerprint());
  if (existsSync(folder)) return folder;
  await mkdir(CACHE, { recursive: true });
  await dropOldBuilds();
  const draft = await mkdtemp(join(CACHE, "draft-"));
  try {
    await buildAssets(draft);
    await rename(draft, folder);
  } catch (error) {
    await rm(draft, { recursive: true, force: true });
    // Another process may have finished the same build first.
    if (!existsSync(folder)) throw error;
  }
  return folder;
}
