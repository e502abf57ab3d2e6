import { mkdtemp, readdir, rm, stat } from "node:fs/promises";
import { join } from "node:path";

const PREFIX = "scratch-";

/** A folder in the node's temp folder that only the node's user can enter. */
export const createScratch = (tempDir: string): Promise<string> => mkdtemp(join(tempDir, PREFIX));

export const removeFolder = (folder: string): Promise<void> =>
  rm(folder, { recursive: true, force: true, maxRetries: 5 });

/** Removes what the jobs of a node that was killed have left. */
export async function removeOldScratch(tempDir: string): Promise<void> {
  const names = (await readdir(tempDir)).filter((name) => name.startsWith(PREFIX));
  await Promise.all(names.map((name) => removeFolder(join(tempDir, name))));
}

/** 0 for a file that is not there. */
export const sizeOf = async (path: string): Promise<number> => (await stat(path).catch(() => null))?.size ?? 0;
