import { lstatSync } from "node:fs";
import { lstat, readdir, unlink } from "node:fs/promises";
import { dirname, join } from "node:path";
import type { Download } from "playwright-core";
import { ignore } from "../../support/waiting.ts";
import { downloadPath } from "../playwright-internals/files.ts";

/** What a file counts as at least, which bounds their number too. */
const SMALLEST_BYTES = 256 * 1024;

/** Where the bytes collect. Firefox names that file after the site's name for it, with random letters inside. */
export async function partialPaths(download: Download): Promise<string[]> {
  const path = downloadPath(download);
  const folder = dirname(path);
  const stem = download.suggestedFilename().replace(/(\(\d+\))?(\..*)?$/s, "");
  const parts = (await readdir(folder).catch(() => [])).filter(
    (name) => name.startsWith(stem) && name.endsWith(".part"),
  );
  const births = await Promise.all(
    parts.map(async (name) => (await lstat(join(folder, name)).catch(ignore))?.birthtimeMs ?? 0),
  );
  const newest = parts[births.indexOf(Math.max(...births))];
  return [path, `${path}.crdownload`, ...(newest ? [join(folder, newest)] : [])];
}

function bytesAt(path: string): number {
  try {
    const found = lstatSync(path, { throwIfNoEntry: false });
    return found ? Math.max(SMALLEST_BYTES, found.size) : 0;
  } catch {
    return 0;
  }
}

interface File {
  paths: string[];
  hasEnded: boolean;
  /** Known once it has ended. */
  finalBytes?: number;
}

/** The files that one context has downloaded, or is downloading, whether or not anybody asks for them. */
export class DownloadFiles {
  readonly #files = new Set<File>();

  async add(download: Download): Promise<void> {
    const file: File = { paths: [downloadPath(download)], hasEnded: false };
    this.#files.add(file);
    file.paths = await partialPaths(download);
    await download.failure();
    file.hasEnded = true;
  }

  /** Files that have ended may have been deleted since. They are looked at again only above `recountAbove`. */
  bytes(recountAbove: number): number {
    const total = this.#count(false);
    return total > recountAbove ? this.#count(true) : total;
  }

  /** Playwright deletes only the complete ones. */
  async remove(): Promise<void> {
    const paths = [...this.#files].flatMap((file) => file.paths);
    this.#files.clear();
    await Promise.allSettled(paths.map((path) => unlink(path)));
  }

  #count(isRecount: boolean): number {
    let total = 0;
    for (const file of this.#files) {
      const bytes = (isRecount ? undefined : file.finalBytes) ?? Math.max(...file.paths.map(bytesAt));
      if (file.hasEnded) file.finalBytes = bytes;
      if (file.finalBytes === 0) this.#files.delete(file);
      total += bytes;
    }
    return total;
  }
}
