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
}

interface Launch {
  folder: string;
  child?: ChildProcess;
  onSpawn(child: ChildProcess): void;
}

const currentLaunch = new AsyncLocalStorage<Launch>();
let watching = false;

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
    child.once("spawn", () => launch.onSpawn(child));
  });
}

/** Starts a browser whose files all lie in `folder`, and hands over its process before it is ready. */
export async function launchBrowser(
  { browserType, options }: LaunchPlan,
  folder: string,
  timeoutMs: number,
  onSpawn: (child: ChildProcess) => void,
): Promise<Browser> {
  if (!watching) watchLaunches();
  // The node decides what a signal means: it drains first.
  const signals = { handleSIGINT: false, handleSIGTERM: false, handleSIGHUP: false };
  const launch: Launch = { folder, onSpawn };
  const browser = await currentLaunch.run(launch, () =>
    browserType.launch({ ...options, ...signals, headless: true, timeout: timeoutMs }),
  );
  // Chromium repeats every page's console there, and Playwright would keep hundreds of those lines, of any length.
  launch.child?.stderr?.removeAllListeners("data").resume();
  if (launch.child?.spawnargs.some((argument) => argument.includes(folder))) return browser;
  await browser.close();
  throw new MissingInternalsError(["BrowserType.launch (one child process, with its profile in os.tmpdir)"]);
}
