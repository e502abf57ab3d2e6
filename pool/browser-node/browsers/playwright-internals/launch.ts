import { AsyncLocalStorage } from "node:async_hooks";
import type { ChildProcess } from "node:child_process";
import { subscribe } from "node:diagnostics_channel";
import os from "node:os";
import type { Browser, BrowserType, LaunchOptions } from "playwright-core";

export interface LaunchPlan {
  browserType: BrowserType;
  options: LaunchOptions;
}

interface Launch {
  folder: string;
  spawned: boolean;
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
    return launch && !launch.spawned ? launch.folder : systemTempDir();
  };
  subscribe("child_process", (message) => {
    const launch = currentLaunch.getStore();
    if (!launch || launch.spawned) return;
    launch.spawned = true;
    const child = (message as { process: ChildProcess }).process;
    child.once("spawn", () => launch.onSpawn(child));
  });
}

/** Starts a browser whose files all lie in `folder`, and hands over its process before it is ready. */
export function launchBrowser(
  { browserType, options }: LaunchPlan,
  folder: string,
  timeoutMs: number,
  onSpawn: (child: ChildProcess) => void,
): Promise<Browser> {
  if (!watching) watchLaunches();
  // The node decides what a signal means: it drains first.
  const signals = { handleSIGINT: false, handleSIGTERM: false, handleSIGHUP: false };
  return currentLaunch.run({ folder, spawned: false, onSpawn }, () =>
    browserType.launch({ ...options, ...signals, headless: true, timeout: timeoutMs }),
  );
}
