import { lstatSync } from "node:fs";
import { lstat, readdir, unlink } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import type { Download } from "playwright-core";
import { ignore, within } from "../../support/waiting.ts";
import { downloadPath } from "../playwright-internals/files.ts";

/** What a file counts as at least, which bounds their number too. */
const SMALLEST_BYTES = 256 * 1024;
const FIND_AGAIN_MS = 100;

/** The files of the downloads that are running, in any context. */
const claimed = new Set<string>();

/** Where the bytes collect. Firefox names that file after the site's name for it, with random letters inside. */
export async function partialPaths(download: Download, taken?: ReadonlySet<string>): Promise<string[]> {
  const path = downloadPath(download);
  const folder = dirname(path);
  const stem = download.suggestedFilename().replace(/(\(\d+\))?(\..*)?$/s, "");
  const parts = (await readdir(folder).catch(() => [])).filter(
    (name) => name.startsWith(stem) && name.endsWith(".part") && !taken?.has(join(folder, name)),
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
  /** Firefox holds the name with an empty file, which it leaves behind if the download fails. */
  placeholder?: string;
  hasEnded: boolean;
  /** Known once it has ended. */
  finalBytes?: number;
}

async function discard({ paths, placeholder }: File): Promise<void> {
  const isEmpty = placeholder && (await lstat(placeholder).catch(ignore))?.size === 0;
  await Promise.allSettled([...paths, ...(isEmpty ? [placeholder] : [])].map((path) => unlink(path)));
}

/** The files that one context has downloaded, or is downloading, whether or not anybody asks for them. */
export class DownloadFiles {
  readonly #files = new Set<File>();

  async add(download: Download): Promise<void> {
    const path = downloadPath(download);
    const file: File = {
      paths: [path],
      placeholder: join(dirname(path), basename(download.suggestedFilename())),
      hasEnded: false,
    };
    this.#files.add(file);
    const failing = download.failure().then(Boolean, () => true);
    // The browser may announce a download before it has made the file.
    do {
      file.paths = await partialPaths(download, claimed);
    } while (!file.paths.some(bytesAt) && (await within(failing, FIND_AGAIN_MS)) === undefined);
    for (const partial of file.paths) claimed.add(partial);
    if (await failing) await discard(file);
    for (const partial of file.paths) claimed.delete(partial);
    file.placeholder = undefined;
    file.hasEnded = true;
  }

  /** Files that have ended may have been deleted since. They are looked at again only above `recountAbove`. */
  bytes(recountAbove: number): number {
    const total = this.#count(false);
    return total > recountAbove ? this.#count(true) : total;
  }

  /** Playwright deletes only the complete ones. */
  async remove(): Promise<void> {
    const files = [...this.#files];
    this.#files.clear();
    await Promise.all(files.map(discard));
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
