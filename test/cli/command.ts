import { spawn } from "node:child_process";
import { afterEach, beforeEach } from "vitest";
import { type Env, LAUNCHER, makeTempDir, removeDir } from "../support/cli.ts";

/** Runs `foxgate` as a user would, in an empty folder for each test. */
export function useCommand() {
  let folder: string;
  let stops: (() => unknown)[] = [];
  beforeEach(() => {
    folder = makeTempDir();
  });
  afterEach(async () => {
    await Promise.all(stops.map((stop) => stop()));
    stops = [];
    removeDir(folder);
  });

  function start(args: string[], env: Env, input: string | Uint8Array = "") {
    const child = spawn(process.execPath, [LAUNCHER, ...args], {
      cwd: folder,
      env: { PATH: process.env.PATH, ...env },
    });
    const output = { stdout: "", stderr: "" };
    child.stdin.on("error", () => {}).end(input);
    for (const name of ["stdout", "stderr"] as const) {
      child[name].setEncoding("utf8").on("data", (text) => {
        output[name] += text;
      });
    }
    const ended = new Promise<typeof output & { code: number | null }>((resolve) =>
      child.on("close", (code) => resolve({ code, ...output })),
    );
    function stop(signal: NodeJS.Signals = "SIGKILL") {
      child.kill(signal);
      return ended;
    }
    stops.push(stop);
    return { output, ended, stop };
  }

  return {
    get folder() {
      return folder;
    },
    start,
    run: (...given: Parameters<typeof start>) => start(...given).ended,
    /** What a command that must succeed prints with --json. */
    async json(args: string[], env: Env) {
      const { code, stdout, stderr } = await start([...args, "--json"], env).ended;
      if (code !== 0) throw new Error(`foxgate ${args.join(" ")} exited with ${code}: ${stderr}`);
      return JSON.parse(stdout);
    },
  };
}
