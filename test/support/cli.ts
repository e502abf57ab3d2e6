import { spawn } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { endProcesses, processTree, sendSignal } from "../../infra/local/processes.ts";
import { PACKAGE_ROOT } from "../../infra/package-root.ts";

export type Env = Record<string, string | undefined>;
export type CliProcess = ReturnType<typeof spawnCli>;

export const LAUNCHER = join(PACKAGE_ROOT, "bin/foxgate.js");

export const makeTempDir = (): string => mkdtempSync(join(tmpdir(), "foxgate-test-"));
export const removeDir = (folder: string): void => rmSync(folder, { recursive: true, force: true, maxRetries: 5 });

/** Spares a new data folder the unpacking of the packaged Chromium. See packaged-chromium.ts. */
export function linkChromiumInto(dataDir: string): void {
  const unpacked = process.env.UNPACKED_CHROMIUM;
  if (!unpacked) return;
  mkdirSync(join(dataDir, "browsers"), { recursive: true });
  symlinkSync(unpacked, join(dataDir, "browsers", basename(unpacked)));
}

/** Runs the real `foxgate`, without the developer's own settings. With `ipc` it stops when the test process dies. */
export function spawnCli(args: string[], env: Env = {}, { ipc = true } = {}) {
  const inherited = Object.entries(process.env).filter(([name]) => !/^(FOXGATE_|DO_NOT_TRACK$)/.test(name));
  const child = spawn(process.execPath, [LAUNCHER, ...args], {
    env: { ...Object.fromEntries(inherited), ...env },
    stdio: ["ignore", "pipe", "pipe", ipc ? "ipc" : "ignore"],
  });
  const pid = child.pid as number;
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name]?.setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  /** The exit code, or null after a fatal signal. */
  const exited = new Promise<number | null>((resolve) => child.on("close", resolve));
  const running = () => child.exitCode === null && child.signalCode === null;
  const logs = () => output.stdout + output.stderr;

  /** SIGKILL for the process and all its descendants at once, as in a power cut. */
  async function killTree() {
    if (!running()) return;
    for (const entry of processTree(pid)) sendSignal(entry.pid, "SIGSTOP");
    await endProcesses(processTree(pid), "SIGKILL", 10_000);
    await exited;
  }

  return {
    pid,
    output,
    exited,
    running,
    logs,
    killTree,
    signal: (signal: NodeJS.Signals) => child.kill(signal),
    /** Waits for a condition, and fails at once, with the output, if the process ends first. */
    async waitFor<T>(condition: () => T | Promise<T>): Promise<NonNullable<T>> {
      for (const deadline = Date.now() + 150_000; running() && Date.now() < deadline; await sleep(50)) {
        const value = await condition();
        if (value) return value;
      }
      await killTree();
      await exited;
      throw new Error(`foxgate ${args.join(" ")} did not get there:\n${logs()}`);
    },
    /** Ctrl-C, then SIGKILL if that is not enough. */
    async stop() {
      child.kill("SIGCONT");
      child.kill("SIGINT");
      await Promise.race([exited, sleep(30_000, undefined, { ref: false })]);
      await killTree();
    },
  };
}
