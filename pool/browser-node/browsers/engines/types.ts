import type { Browser, BrowserContextOptions, Page } from "playwright-core";
import type { Identity } from "../../../../protocol/browser-options.ts";
import type { EngineOffer } from "../../../../protocol/node-messages.ts";
import type { CrashWatch } from "../crashes/watch.ts";
import type { LaunchPlan } from "../playwright-internals/launch.ts";

export interface LaunchIdentity extends Identity {
  /** From `createFingerprint`. */
  fingerprint?: string;
}

export interface LaunchRequest {
  /** Only what the engine sets per launch. */
  identity: LaunchIdentity;
  /** For every file that this browser writes. It is removed with the browser. */
  folder: string;
  /** A loopback proxy that refuses everything, for traffic that belongs to no context. */
  blackhole: URL;
  /** Whether to start Chromium's sandbox. Firefox starts as much of its own as the host allows. */
  sandbox?: boolean;
}

/** What the pool needs from a browser that has just started. */
export interface BrowserControls {
  /** Settles when the browser's main process answers. */
  ping(): Promise<unknown>;
  /** Put before an expression so that `evaluate` sees the page's own globals. */
  mainWorldPrefix: string;
  crashWatch?: CrashWatch;
}

export interface ContextPlan {
  options: BrowserContextOptions;
  initScript?: string;
}

/** One kind of browser on this machine. It says how to start one; the pool owns the processes. */
export interface Engine {
  readonly offer: EngineOffer;
  /** With `launch`, the contexts of a browser all share one identity. */
  readonly identityScope: "context" | "launch";
  /** It cannot emulate a colour scheme, so dark pages get a browser of their own. */
  readonly setsColorSchemeAtLaunch?: boolean;
  /** The browser may freeze if two pages are made at once. */
  readonly createsPagesSerially: boolean;
  /** Bypass rules that make the browser proxy everything, if it needs any. */
  readonly proxyBypass?: string;
  planLaunch(request: LaunchRequest): Promise<LaunchPlan>;
  /** Advice for the operator, if the output of a failed launch shows a known cause. */
  explainLaunchFailure?(output: string): string | undefined;
  /** `leader` is the pid that the node started. */
  attach(browser: Browser, leader: number): Promise<BrowserControls>;
  planContext(identity: Identity, browserVersion: string): ContextPlan;
  /** For each page of a leased context, once it has its viewport. */
  preparePage?(page: Page): Promise<void>;
  createFingerprint?(identity: Identity): Promise<string>;
}

/** A problem with how a browser is installed or set up. The message tells the operator what to do. */
export class EngineSetupError extends Error {
  override name = "EngineSetupError";
}
