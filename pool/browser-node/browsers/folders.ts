import { execFile } from "node:child_process";
import { constants, lstat, mkdir, mkdtemp, open, readdir, readFile, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { z } from "zod";
import { removeFolder } from "../support/scratch.ts";
import { killProcessGroup, processStartTime } from "./processes.ts";

const PREFIX = "browser-";
const RECORD_FILE = "process.json";

const recordSchema = z.object({ version: z.literal(1), pid: z.number().int().min(2), startTime: z.string() });

export async function createBrowserFolder(tempDir: string): Promise<string> {
  await mkdir(tempDir, { recursive: true, mode: 0o700 });
  return mkdtemp(join(tempDir, PREFIX));
}

/**
 * Another user may have written in it. Node's `rm` goes by paths, so a folder that is swapped for a link meanwhile would
 * lead root elsewhere. The system's goes by open folders.
 */
export async function removeBrowserFolder(folder: string): Promise<void> {
  if (process.getuid?.() !== 0) return removeFolder(folder);
  const remove = (): Promise<unknown> => promisify(execFile)("/bin/rm", ["-rf", "--", folder]);
  // A process that is still dying can add a file.
  await remove().catch(() => sleep(500).then(remove));
}

/** Reads what a browser has saved. A link, a pipe, or a file that is not the browser's own is refused. */
export async function readBrowserFile(path: string): Promise<Buffer> {
  await using file = await open(path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  const [found, folder] = await Promise.all([file.stat(), lstat(dirname(path))]);
  if (!found.isFile() || found.uid !== folder.uid) throw new Error("The browser did not save this file");
  return await file.readFile();
}

/** Lets the next node end this browser if this node is killed. */
export async function recordProcess(folder: string, pid: number): Promise<void> {
  const record = { version: 1, pid, startTime: await processStartTime(pid) };
  await writeFile(join(folder, RECORD_FILE), JSON.stringify(record));
}

/** Ends the browsers of a node that was killed, and removes their folders. Returns how many folders there were. */
export async function removeLeftovers(tempDir: string): Promise<number> {
  const names = (await readdir(tempDir).catch(() => [])).filter((name) => name.startsWith(PREFIX));
  for (const name of names) {
    const record = await readFile(join(tempDir, name, RECORD_FILE), "utf8")
      .then((text) => recordSchema.parse(JSON.parse(text)))
      .catch(() => undefined);
    if (record && (await processStartTime(record.pid)) === record.startTime) killProcessGroup(record.pid);
    await removeBrowserFolder(join(tempDir, name));
  }
  return names.length;
}
