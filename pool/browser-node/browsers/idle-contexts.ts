import { ignore } from "../support/waiting.ts";
import { type ContextHost, type OpenContext, openContext } from "./contexts.ts";
import type { Engine } from "./engines/types.ts";
import type { ManagedBrowser } from "./managed-browser.ts";
import type { ContextLease, ContextRequest } from "./types.ts";
import { warmUpRenderer } from "./warm-up.ts";

interface IdleContext {
  owner: ManagedBrowser;
  opening: Promise<OpenContext>;
  ready: boolean;
}

/** Whether a context made with no settings can become what the request asks for. */
export function fitsWarmContext(engine: Engine, request: ContextRequest): boolean {
  const { os, locale, timezone, geolocation, viewport, fingerprint, ignoreTlsErrors, storageState } = request;
  if (os || locale || timezone || ignoreTlsErrors) return false;
  if (request.colorScheme === "dark" || request.colorScheme === "no-preference") return false;
  if (viewport?.mobile || (viewport?.deviceScaleFactor ?? 1) !== 1) return false;
  if (storageState && storageState.cookies.length + storageState.origins.length > 0) return false;
  if (engine.identityScope === "launch") return !fingerprint && !geolocation && !viewport;
  // A session opens more tabs, and those must have the right size from their first moment.
  return !(viewport && request.longLived);
}

export async function adaptWarmContext({ context, page }: ContextLease, request: ContextRequest): Promise<void> {
  const { viewport, geolocation } = request;
  if (viewport) {
    const size = { width: viewport.width, height: viewport.height };
    await page.setViewportSize(size);
    context.on("page", (popup) => popup.setViewportSize(size).catch(ignore));
  }
  if (geolocation) await Promise.all([context.setGeolocation(geolocation), context.grantPermissions(["geolocation"])]);
}

/** Warm contexts that wait for a lease, oldest first. One that is still being made can be taken too. */
export class IdleContexts {
  readonly #host: ContextHost;
  readonly #contexts = new Set<IdleContext>();
  readonly #releasing = new Set<Promise<void>>();

  constructor(host: ContextHost) {
    this.#host = host;
  }

  get readyCount(): number {
    return [...this.#contexts].filter(({ ready }) => ready).length;
  }

  countIn(owner: ManagedBrowser): number {
    return [...this.#contexts].filter((warm) => warm.owner === owner).length;
  }

  /** `hasSpareTime` says whether there is time to warm the renderer up. */
  async add(owner: ManagedBrowser, hasSpareTime: () => boolean): Promise<void> {
    const opening = openContext(owner, {}, this.#host).then(async (opened) => {
      if (hasSpareTime()) await warmUpRenderer(opened);
      return opened;
    });
    const warm = { owner, opening, ready: false };
    this.#contexts.add(warm);
    try {
      const { lost } = await warm.opening;
      warm.ready = true;
      if (lost.aborted) this.#discard(warm);
      else lost.addEventListener("abort", () => this.#discard(warm));
    } catch (error) {
      this.#contexts.delete(warm);
      throw error;
    }
  }

  take(owner: ManagedBrowser): Promise<OpenContext> | undefined {
    const warm = [...this.#contexts].find((candidate) => candidate.owner === owner);
    if (warm) this.#contexts.delete(warm);
    return warm?.opening;
  }

  /** A session can keep a retired browser alive for long, but nobody will take its warm contexts. */
  discardRetired(): void {
    for (const warm of this.#contexts) if (warm.owner.state === "retired") this.#discard(warm);
  }

  async close(): Promise<void> {
    for (const warm of this.#contexts) this.#discard(warm);
    await Promise.all(this.#releasing);
  }

  #discard(warm: IdleContext): void {
    if (!this.#contexts.delete(warm)) return;
    const releasing = warm.opening.then((lease) => lease.release(), ignore);
    this.#releasing.add(releasing);
    releasing.then(() => this.#releasing.delete(releasing));
  }
}
