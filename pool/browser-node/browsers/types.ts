import type { BrowserContext, BrowserContextOptions, Page } from "playwright-core";
import type { StorageState } from "../../../protocol/actions.ts";
import type { EngineName, Identity } from "../../../protocol/browser-options.ts";
import type { EngineOffer } from "../../../protocol/node-messages.ts";
import type { Egress } from "../network/egress/egress.ts";

export interface ContextRequest extends Identity {
  engine: EngineName;
  ignoreTlsErrors?: boolean;
  storageState?: StorageState;
  /** From `createFingerprint`. Browsers are keyed by it on an engine whose identity is per launch. */
  fingerprint?: string;
  /** Sessions hold their context for long, so they may keep a retired browser alive. */
  longLived?: boolean;
}

/** A context that nobody has used, with one blank page. */
export interface ContextLease {
  readonly engine: EngineOffer;
  readonly context: BrowserContext;
  /** What the context was made with. */
  readonly contextOptions: Pick<BrowserContextOptions, "userAgent" | "locale" | "ignoreHTTPSErrors">;
  readonly page: Page;
  /** Opened with the context, and closed with it. */
  readonly egress: Egress;
  /**
   * Aborts, with a `browser_crashed` FailureError, when the browser dies or stops answering.
   * Or with a `resource_limit`, when the job passes one: its context is then closed.
   */
  readonly lost: AbortSignal;
  /**
   * Throws if the browser has died, even before `lost` aborts. Call it before trusting a result or an error: a dying
   * browser gives misleading errors, and some reads just leave a frame out.
   */
  throwIfLost(): void;
  /** Looks at the job's limits now, so that `lost` is up to date. It asks the browser nothing about a small job. */
  checkLimits(): Promise<void>;
  /** Put before an expression so that `evaluate` sees the page's own globals. Only some Camoufox builds need one. */
  readonly mainWorldPrefix?: string;
  /** Ends everything in the context, by killing the browser if need be. It never rejects, and may be called twice. */
  release(): Promise<void>;
}
