import { type ChildProcess, spawn } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { LIMITS } from "../../protocol/limits.ts";
import { openLog } from "./log-file.ts";
import { endProcesses, processTree, sendSignal } from "./processes.ts";

/** How long a node gets after SIGTERM, and any child after SIGINT. */
export const DRAIN_MS: number = LIMITS.timeoutMs + 20_000;
export const STOP_MS = 10_000;

const FIRST_DELAY_MS = 250;
const MAX_DELAY_MS = 30_000;
/** A child that ran this long had started properly, so its death is a new problem. */
const STABLE_MS = 30_000;

export interface Exit {
  /** The child's last line on stderr if it gave up by itself, else how it ended. */
  reason: string;
  clean: boolean;
  /** It gave up by itself, and said why. */
  refused: boolean;
  /** Deaths in a row, each soon after starting. */
  streak: number;
}

export interface SupervisedOptions {
  args: string[];
  env: NodeJS.ProcessEnv;
  logPath: string;
  onSpawn(child: ChildProcess): void;
  /** Returns whether to start it again. */
  onExit(exit: Exit): boolean;
}

/** Several children may have the same thing to say, and say it at each restart. */
const passedOn = new Set<string>();

function passOnWarnings(output: string): void {
  for (const [line] of output.matchAll(/^foxgate warning: .+(?=\n)/gm)) {
    if (!passedOn.has(line)) console.error(line);
    passedOn.add(line);
  }
}

/** A Node child process that logs to a file and is started again, with back-off, when it dies. */
export class Supervised {
  readonly #options: SupervisedOptions;
  readonly #log: (chunk: Buffer) => void;
  #child: ChildProcess | undefined;
  #exited: Promise<void> = Promise.resolve();
  #restart: NodeJS.Timeout | undefined;
  #stopping = false;
  #streak = 0;

  constructor(options: SupervisedOptions) {
    this.#options = options;
    this.#log = openLog(options.logPath);
    this.#spawn();
  }

  get running(): boolean {
    return this.#child !== undefined;
  }

  #spawn(): void {
    const { args, env, onSpawn, onExit } = this.#options;
    // Its own process group keeps the terminal's Ctrl-C from it, so that the stack can stop in order.
    const child = spawn(process.execPath, args, { env, detached: true, stdio: ["ignore", "pipe", "pipe", "ipc"] });
    const startedAt = Date.now();
    const exited = Promise.withResolvers<void>();
    let errors = "";
    child.stdout?.on("data", this.#log);
    child.stderr?.on("data", (chunk: Buffer) => {
      this.#log(chunk);
      errors = (errors + chunk).slice(-4000);
      passOnWarnings(errors);
    });
    child.on("error", (error) => {
      errors = error.message;
    });
    child.on("exit", () => {
      if (child.pid) sendSignal(-child.pid, "SIGKILL");
      // A surviving grandchild may hold the pipes open.
      setTimeout(() => {
        child.stdout?.destroy();
        child.stderr?.destroy();
      }, 1000).unref();
    });
    child.on("close", (code, signal) => {
      this.#child = undefined;
      exited.resolve();
      if (this.#stopping) return;
      this.#streak = Date.now() - startedAt < STABLE_MS ? this.#streak + 1 : 1;
      const said = [...errors.matchAll(/^foxgate: (.+)$/gm)].at(-1)?.[1];
      const reason = said ?? (signal ? `killed by ${signal}.` : `exit code ${code}; see ${this.#options.logPath}.`);
      if (!onExit({ reason, clean: code === 0, refused: said !== undefined, streak: this.#streak })) return;
      const delayMs = Math.min(FIRST_DELAY_MS * 2 ** (this.#streak - 1), MAX_DELAY_MS);
      this.#restart = setTimeout(() => this.#spawn(), delayMs);
    });
    this.#child = child;
    this.#exited = exited.promise;
    onSpawn(child);
  }

  /** Ends it for good. Whatever of its tree is left after `graceMs` is killed. Resolves to whether it ended cleanly. */
  async stop(signal: NodeJS.Signals, graceMs: number): Promise<boolean> {
    this.#stopping = true;
    clearTimeout(this.#restart);
    const child = this.#child;
    const pid = child?.pid;
    if (!pid) return false;
    const tree = processTree(pid);
    child.kill(signal);
    await Promise.race([this.#exited, sleep(graceMs, undefined, { ref: false })]);
    if (this.#child) tree.push(...processTree(pid));
    await endProcesses(tree, "SIGKILL", 3000);
    return child.exitCode === 0;
  }
}
