import { spawn } from "node:child_process";
import { writeFile } from "node:fs/promises";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { browserEnvironment } from "../../../browsers/engines/environment.ts";
import { executablesAmong } from "../../../browsers/engines/executables.ts";
import { killProcessGroup } from "../../../browsers/processes.ts";
import { FairShare } from "../../../support/fair-share.ts";
import { createScratch, removeFolder } from "../../../support/scratch.ts";
import type { Connection } from "./download.ts";

const OUTPUT_BYTES = 32 * 1024 * 1024;
const processes = new FairShare({ size: 2 * availableParallelism(), reserve: 4 });
const OPTIONS = [
  "--ignore-config",
  "--no-cache-dir",
  "--dump-single-json",
  "--no-playlist",
  "--playlist-items=1",
  "--ignore-no-formats-error",
  "--no-check-formats",
  "--socket-timeout=10",
  "--extractor-retries=0",
  // Some extractors list captions only when they are asked for. With a dump, nothing is written.
  "--write-subs",
  "--write-auto-subs",
];

/**
 * Python loads this before yt-dlp. `--proxy` alone is not enough: older releases follow a redirect to ftp: directly,
 * and let a page name another proxy. Helper programs would not be bound by either, so none may start.
 */
const confinement = ({ hostname, port }: URL): string => `
import sys

def confine(event, args):
    if event == "socket.connect":
        allowed = tuple(args[1][:2]) == (${JSON.stringify(hostname)}, ${Number(port)})
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        allowed = args[0] == ${JSON.stringify(hostname)}
    else:
        allowed = event not in ("subprocess.Popen", "os.system", "socket.sendto")
    if not allowed:
        raise PermissionError("Only the egress proxy may be reached")

sys.addaudithook(confine)
`;

/** Settles once the process has gone, with its output if it succeeded. */
function outputOf(program: string, args: string[], folder: string, signal: AbortSignal): Promise<string | null> {
  signal.throwIfAborted();
  const env = { ...browserEnvironment(folder), PYTHONPATH: folder, YTDLP_NO_PLUGINS: "1" };
  const child = spawn(program, args, { cwd: folder, env, detached: true, stdio: ["ignore", "pipe", "ignore"] });
  const kill = (): void => void (child.pid && killProcessGroup(child.pid));
  const chunks: Buffer[] = [];
  let size = 0;
  signal.addEventListener("abort", kill);
  child.stdout.on("data", (chunk: Buffer) => {
    size += chunk.length;
    if (size > OUTPUT_BYTES) kill();
    else chunks.push(chunk);
  });
  return new Promise<string | null>((resolve) => {
    child.once("error", () => resolve(null));
    child.once("close", (code) =>
      resolve(code === 0 && size <= OUTPUT_BYTES ? Buffer.concat(chunks).toString() : null),
    );
  }).finally(() => signal.removeEventListener("abort", kill));
}

/** What yt-dlp knows about an address, as JSON. null if it is not installed, or finds no video. */
export async function askYtDlp(url: URL, connection: Connection, tempDir: string): Promise<string | null> {
  const { value: program } = await executablesAmong([process.platform === "win32" ? "yt-dlp.exe" : "yt-dlp"]).next();
  if (!program) return null;
  const folder = await createScratch(tempDir);
  try {
    await writeFile(join(folder, "sitecustomize.py"), confinement(new URL(connection.proxyServer)));
    // Without a login, which would show in the list of processes, or a fragment, where yt-dlp looks for instructions.
    const address = url.origin + url.pathname + url.search;
    const args = [...OPTIONS, `--proxy=${connection.proxyServer}`, "--", address];
    const { signal } = connection;
    return await processes.run(() => outputOf(program, args, folder, signal), { signal });
  } finally {
    await removeFolder(folder);
  }
}
