import { execFile } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { stripVTControlCharacters } from "node:util";

const WRANGLER = join(dirname(createRequire(import.meta.url).resolve("wrangler/package.json")), "bin/wrangler.js");

/** Without its banner, wrangler does not look for updates. */
const QUIET = {
  WRANGLER_HIDE_BANNER: "true",
  WRANGLER_NO_SKILLS_UPDATE_PROMPTS: "true",
  WRANGLER_SEND_METRICS: "false",
  WRANGLER_SEND_ERROR_REPORTS: "false",
  WRANGLER_WRITE_LOGS: "false",
  WRANGLER_LOG: "log",
  FORCE_COLOR: "0",
};

/** Resolves to wrangler's standard output, or rejects with what it said. */
export type Wrangler = (...args: string[]) => Promise<string>;

/** Where wrangler writes a line of JSON for each thing that it has done. */
export const outputFileIn = (folder: string): string => join(folder, "output.jsonl");

/** Gives `work` a private folder for wrangler's files, which is removed even if the process exits first. */
export async function inScratchFolder<Result>(work: (folder: string) => Promise<Result>): Promise<Result> {
  const folder = mkdtempSync(join(tmpdir(), "foxgate-deploy-"));
  const cleanUp = (): void => rmSync(folder, { recursive: true, force: true });
  process.once("exit", cleanUp);
  try {
    return await work(folder);
  } finally {
    cleanUp();
  }
}

export function wranglerIn(folder: string, given: NodeJS.ProcessEnv): Wrangler {
  // An environment name or a forced Worker name would send the deployment elsewhere.
  const inherited = Object.entries(given).filter(([name]) => !/^(FOXGATE_|WRANGLER_CI_|CLOUDFLARE_ENV$)/.test(name));
  const env = { ...Object.fromEntries(inherited), ...QUIET, WRANGLER_OUTPUT_FILE_PATH: outputFileIn(folder) };
  return (...args) =>
    new Promise((resolve, reject) => {
      const options = { cwd: folder, env, maxBuffer: 64 * 1024 * 1024 };
      const child = execFile(process.execPath, [WRANGLER, ...args], options, (error, stdout, stderr) => {
        process.off("exit", stop);
        // With --json the error is on the standard output, and notices are not.
        const told = args.includes("--json") ? stderr + stdout : stderr.trim() || stdout;
        const said = stripVTControlCharacters(told.trim()).replace(/\n\s*\n/g, "\n");
        if (error) reject(new Error(`wrangler ${args.join(" ").split(" --")[0]} failed:\n${said || error.message}`));
        else resolve(stdout);
      });
      // An interrupted deploy must not go on changing the account.
      const stop = (): void => void child.kill();
      process.once("exit", stop);
      child.stdin?.end();
    });
}

/** The list in wrangler's output, which may follow a notice. */
export function parseList<T>(output: string): T[] {
  const start = output.search(/^\[(\]|\s*$)/m);
  if (start < 0) throw new Error(`wrangler printed no list:\n${output}`);
  return JSON.parse(output.slice(start, output.lastIndexOf("]") + 1));
}
