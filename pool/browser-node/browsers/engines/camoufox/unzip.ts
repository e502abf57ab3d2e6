import { createWriteStream } from "node:fs";
import { chmod, mkdir, symlink } from "node:fs/promises";
import { dirname, isAbsolute, join, posix, resolve, sep } from "node:path";
import type { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { crc32 } from "node:zlib";
import yauzl, { type Entry } from "yauzl";

const FILE_TYPE = 0o170000;
const SYMBOLIC_LINK = 0o120000;
const LONGEST_LINK_BYTES = 4096;
/** ELF and Mach-O. Some zip tools drop the executable bit. */
const PROGRAM_SIGNATURES = new Set(["7f454c46", "cffaedfe", "cafebabe"]);

async function writeEntry(entry: Entry, content: Readable, path: string): Promise<void> {
  let checksum = 0;
  let signature: string | undefined;
  await pipeline(
    content,
    async function* (chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
      for await (const chunk of chunks) {
        signature ??= chunk.toString("hex", 0, 4);
        checksum = crc32(chunk, checksum);
        yield chunk;
      }
    },
    createWriteStream(path),
  );
  if (checksum !== entry.crc32) throw new Error(`${entry.fileName} is damaged`);
  const executable = ((entry.externalFileAttributes >>> 16) & 0o111) !== 0 || PROGRAM_SIGNATURES.has(signature ?? "");
  await chmod(path, executable ? 0o755 : 0o644);
}

/** Unpacks into an empty folder, and nowhere else. yauzl refuses absolute names and names with `..`. */
export async function unzip(
  zipPath: string,
  folder: string,
  onProgress: (done: number, total: number) => void,
): Promise<void> {
  const zip = await yauzl.openPromise(zipPath, { autoClose: false });
  const read = (entry: Entry): Promise<Readable> => zip.openReadStreamPromise(entry);
  try {
    const entries = await Array.fromAsync(zip.eachEntry());
    const total = entries.reduce((sum, entry) => sum + entry.uncompressedSize, 0);
    const links = new Map<string, string>();
    let done = 0;
    for (const entry of entries) {
      const path = join(folder, entry.fileName);
      const isFolder = entry.fileName.endsWith("/");
      await mkdir(isFolder ? path : dirname(path), { recursive: true });
      if (((entry.externalFileAttributes >>> 16) & FILE_TYPE) === SYMBOLIC_LINK) {
        if (entry.uncompressedSize > LONGEST_LINK_BYTES) throw new Error(`${entry.fileName} is damaged`);
        // Normalised, `..` can only lead, and so cannot climb out through another link.
        const target = posix.normalize(await text(await read(entry)));
        if (isAbsolute(target) || !resolve(dirname(path), target).startsWith(resolve(folder) + sep)) {
          throw new Error(`${entry.fileName} links to a place outside the archive`);
        }
        links.set(path, target);
      } else if (!isFolder) await writeEntry(entry, await read(entry), path);
      done += entry.uncompressedSize;
      onProgress(done, total);
    }
    // Links come last, so that nothing is written through one.
    for (const [path, target] of links) await symlink(target, path);
  } finally {
    zip.close();
  }
}
