import { setTimeout as sleep } from "node:timers/promises";
import type { Browser } from "playwright-core";
import { onBidiEvent } from "../playwright-internals/crashes.ts";
import type { CrashWatch } from "./watch.ts";

/** How long Firefox may take from a crash to closing its windows. */
const QUIT_MS = 1000;
const NAVIGATION_ENDS = /^browsingContext\.(load|navigationFailed|downloadWillBegin)$/;

interface Frame {
  realm?: string;
  isNavigating?: boolean;
  /** When it lost its document without going anywhere. */
  emptiedAt?: number;
}

/**
 * Firefox quits when the process of any page or frame dies, but first that frame's reads fail, as if it had been
 * removed. So no outcome is trusted just after a frame has lost its document for no reason.
 */
export function watchFirefox(browser: Browser, ping: () => Promise<unknown>): CrashWatch {
  const frames = new Map<string, Frame>();
  const forget = ({ context, children }: { context?: string; children?: object[] | null }): void => {
    frames.delete(context ?? "");
    for (const child of children ?? []) forget(child);
  };
  onBidiEvent(browser, (method, event) => {
    const frame = frames.get(event.context ?? "") ?? {};
    if (method === "browsingContext.contextCreated") frames.set(event.context ?? "", frame);
    else if (method === "browsingContext.contextDestroyed") forget(event);
    else if (method === "browsingContext.navigationStarted") frame.isNavigating = true;
    else if (NAVIGATION_ENDS.test(method)) frame.isNavigating = false;
    else if (method === "script.realmCreated" && !event.sandbox) frame.realm = event.realm;
    else if (method === "script.realmDestroyed") {
      const owner = frames.values().find(({ realm }) => realm === event.realm);
      if (owner && owner.isNavigating === false) owner.emptiedAt = performance.now();
    }
  });
  const answers = (): Promise<boolean> =>
    ping().then(
      () => true,
      () => false,
    );

  return {
    deadProcess: () => undefined,
    drawingFailures: () => 0,
    async catchUp() {
      if (!(await answers())) return false;
      const emptiedAt = frames
        .values()
        .reduce((latest, frame) => Math.max(latest, frame.emptiedAt ?? -Infinity), -Infinity);
      const waitMs = emptiedAt + QUIT_MS - performance.now();
      return waitMs <= 0 || sleep(waitMs).then(answers);
    },
  };
}
