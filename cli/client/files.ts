import { open, readFile } from "node:fs/promises";
import { buffer } from "node:stream/consumers";
import { CommandError } from "./exit.ts";

const REASONS: Record<string, string> = {
  ENOENT: "there is no such file",
  EISDIR: "it is a folder",
  EACCES: "permission is denied",
};

/** A file's bytes, or standard input's for `-`. */
export async function readInput(path: string): Promise<Uint8Array> {
  if (path === "-") return buffer(process.stdin);
  return readFile(path).catch((error: NodeJS.ErrnoException) => {
    if (/^https?:\/\//i.test(path)) {
      throw new CommandError("That is a URL, and this command reads a file. Download it, or pipe it in and pass -.");
    }
    throw new CommandError(`Cannot read ${path}: ${REASONS[error.code ?? ""] ?? error.message}.`);
  });
}

/** For its owner alone, also if the file was there already. */
export async function writePrivately(path: string, content: Uint8Array): Promise<void> {
  await using file = await open(path, "w", 0o600);
  if ((await file.stat()).isFile()) await file.chmod(0o600);
  await file.writeFile(content);
}
