import { execFile } from "node:child_process";
import { access, constants, stat } from "node:fs/promises";
import { delimiter, isAbsolute, join } from "node:path";
import { browserEnvironment } from "./environment.ts";

export async function isExecutable(path: string): Promise<boolean> {
  try {
    await access(path, constants.X_OK);
    return (await stat(path)).isFile();
  } catch {
    return false;
  }
}

export interface FoundProgram {
  path: string;
  /** What `--version` printed. */
  banner: string;
  version: string | null;
}

/** Undefined if the program cannot run. One that is only slow to answer counts as found. */
export function askVersion(path: string): Promise<FoundProgram | undefined> {
  // On Windows, a browser answers --version by opening a window.
  if (process.platform === "win32") return Promise.resolve({ path, banner: "", version: null });
  return new Promise((resolve) => {
    const options = { env: browserEnvironment(), timeout: 10_000, killSignal: "SIGKILL" } as const;
    execFile(path, ["--version"], options, (error, banner) => {
      if (error && !error.killed) resolve(undefined);
      else resolve({ path, banner, version: /\d+(\.\d+)+/.exec(banner)?.[0] ?? null });
    });
  });
}

/** Those that are executable, of absolute paths and of names on PATH. */
export async function* executablesAmong(candidates: readonly string[]): AsyncGenerator<string, undefined> {
  const folders = (process.env.PATH ?? "").split(delimiter).filter(isAbsolute);
  const paths = candidates.flatMap((name) => (isAbsolute(name) ? name : folders.map((folder) => join(folder, name))));
  for (const path of paths) if (await isExecutable(path)) yield path;
}

/** The first that runs. */
export async function findProgram(candidates: readonly string[]): Promise<FoundProgram | undefined> {
  for await (const path of executablesAmong(candidates)) {
    const found = await askVersion(path);
    if (found) return found;
  }
}
