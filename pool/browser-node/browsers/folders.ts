import { mkdir, mkdtemp, readdir, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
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
    await removeFolder(join(tempDir, name));
  }
  return names.length;
}
