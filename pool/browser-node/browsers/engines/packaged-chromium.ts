import { createReadStream, createWriteStream, existsSync } from "node:fs";
import { mkdir, mkdtemp, readFile, rename, rm, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { basename, dirname, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { createBrotliDecompress } from "node:zlib";
import { type ChromiumBinary, chromiumEngine } from "./chromium.ts";
import { askVersion } from "./executables.ts";
import type { Engine } from "./types.ts";

const FONT_CONFIG = `<?xml version="1.0"?>
<fontconfig>
  <include ignore_missing="yes">/etc/fonts/fonts.conf</include>
  <dir prefix="relative">.</dir>
  <cachedir prefix="xdg">fontconfig</cachedir>
</fontconfig>
`;

/** Writes the regular files of a small archive side by side. */
async function unpackFlat(archive: string, folder: string): Promise<void> {
  const { extract } = await import("tar");
  await mkdir(folder, { recursive: true });
  await extract({
    ...{ file: archive, cwd: folder, brotli: true, strict: true, preserveOwner: false },
    filter: (_path, entry) => "type" in entry && entry.type === "File",
    onReadEntry: (entry) => Object.assign(entry, { path: basename(entry.path), mode: 0o755 }),
  });
}

/** The package's own unpacker writes to the shared temp folder, and takes a half-written file there for a whole one. */
async function unpack(archives: string, target: string): Promise<void> {
  await mkdir(dirname(target), { recursive: true });
  const staging = await mkdtemp(`${target}.partial-`);
  try {
    await pipeline(
      createReadStream(join(archives, "chromium.br")),
      createBrotliDecompress({ chunkSize: 2 ** 20 }),
      createWriteStream(join(staging, "chromium"), { mode: 0o755 }),
    );
    await unpackFlat(join(archives, "swiftshader.tar.br"), staging);
    await unpackFlat(join(archives, "al2023.tar.br"), join(staging, "lib"));
    await unpackFlat(join(archives, "fonts.tar.br"), join(staging, "fonts"));
    await writeFile(join(staging, "fonts", "fonts.conf"), FONT_CONFIG);
    await rename(staging, target);
  } catch (error) {
    // Another node may have finished first.
    if (!existsSync(target)) throw error;
  } finally {
    await rm(staging, { recursive: true, force: true });
  }
}

/** The headless shell that npm installs with Foxgate. It exists for Linux on x64 only. */
export async function findPackagedChromium(dataDir: string): Promise<Engine | undefined> {
  if (process.platform !== "linux" || process.arch !== "x64") return;
  const root = join(dirname(createRequire(import.meta.url).resolve("@sparticuz/chromium")), "..");
  const { version } = JSON.parse(await readFile(join(root, "package.json"), "utf8")) as { version: string };
  const folder = join(dataDir, "browsers", `chromium-${version}`);
  const executablePath = join(folder, "chromium");

  return chromiumEngine(version, async (): Promise<ChromiumBinary> => {
    if (!existsSync(folder)) await unpack(join(root, "bin"), folder);
    const env: Record<string, string> = { FONTCONFIG_PATH: join(folder, "fonts") };
    // The packaged NSS is only for systems without their own: the two do not mix.
    if (!(await askVersion(executablePath))) env.LD_LIBRARY_PATH = join(folder, "lib");
    return { executablePath, env, dataDir };
  });
}
