import { AsyncLocalStorage } from "node:async_hooks";
import type { ChildProcess } from "node:child_process";
import { subscribe } from "node:diagnostics_channel";
import os from "node:os";
import type { Browser, BrowserType, LaunchOptions } from "playwright-core";
import { MissingInternalsError } from "./impl.ts";

export interface LaunchPlan {
  /** Engines import Playwright at their first launch, so that commands that start no browser stay quick. */
  browserType: BrowserType;
  options: LaunchOptions;
  /** Holds secrets, and the browsers and fonts that Foxgate has unpacked. */
  dataDir?: string;
  /** Gives the program and arguments to run in place of Playwright's. */
  wrapCommand?(command: string[]): string[];
}

interface Spawner {
  spawn(options: { file: string; args: string[] }): unknown;
}

interface Launch {
  folder: string;
  child?: ChildProcess;
  wrapCommand: LaunchPlan["wrapCommand"];
  onSpawn(child: ChildProcess): void;
}

const currentLaunch = new AsyncLocalStorage<Launch>();
let watching = false;

/** Node announces a child before it is spawned. */
function wrapSpawn(child: Spawner, wrapCommand: (command: string[]) => string[]): void {
  const spawn = child.spawn.bind(child);
  child.spawn = (options) => {
    const args = wrapCommand(options.args);
    return spawn({ ...options, file: args[0] as string, args });
  };
}

/**
 * Playwright's `launch` hides its child process and puts the profile in `os.tmpdir()`. Its `launchServer` shows the
 * process, but at the price of a WebSocket under every call. Both hooks act only within a launch, until it spawns.
 */
function watchLaunches(): void {
  watching = true;
  const systemTempDir = os.tmpdir;
  os.tmpdir = (): string => {
    const launch = currentLaunch.getStore();
    return launch && !launch.child ? launch.folder : systemTempDir();
  };
  subscribe("child_process", (message) => {
    const launch = currentLaunch.getStore();
    if (!launch || launch.child) return;
    const child = (message as { process: ChildProcess }).process;
    launch.child = child;
    if (launch.wrapCommand) wrapSpawn(child as unknown as Spawner, launch.wrapCommand);
    child.once("spawn", () => launch.onSpawn(child));
  });
}

/** Starts a browser whose files all lie in `folder`, and hands over its process before it is ready. */
export async function launchBrowser(
  { browserType, options, wrapCommand }: LaunchPlan,
  folder: string,
  timeoutMs: number,
  onSpawn: (child: ChildProcess) => void,
): Promise<Browser> {
  if (!watching) watchLaunches();
  // The node decides what a signal means: it drains first.
  const signals = { handleSIGINT: false, handleSIGTERM: false, handleSIGHUP: false };
  const launch: Launch = { folder, wrapCommand, onSpawn };
  const browser = await currentLaunch.run(launch, () =>
    browserType.launch({ ...options, ...signals, headless: true, timeout: timeoutMs }),
  );
  // Chromium repeats every page's console there, and Playwright would keep hundreds of those lines, of any length.
  launch.child?.stderr?.removeAllListeners("data").resume();
  if (launch.child?.spawnargs.some((argument) => argument.includes(folder))) return browser;
  await browser.close();
  throw new MissingInternalsError(["BrowserType.launch (one child process, with its profile in os.tmpdir)"]);
}
