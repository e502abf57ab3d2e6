import type { BrowserContext } from "playwright-core";
import type { StorageState } from "../../../../protocol/actions.ts";
import { FailureError } from "../../../../protocol/errors.ts";
import type { BrowserPool } from "../../browsers/pool.ts";
import type { ContextLease, ContextRequest } from "../../browsers/types.ts";
import { unlessAborted } from "../../support/waiting.ts";

type Origins = StorageState["origins"];

const isRefusedState = (error: unknown): boolean =>
  error instanceof FailureError && error.code === "navigation_failed" && /cookie|storage/i.test(error.message);

/** A browser refuses a whole list for one cookie in it, so the list is halved until that one is alone. */
async function addAcceptedCookies(context: BrowserContext, cookies: StorageState["cookies"]): Promise<void> {
  try {
    await context.addCookies(cookies);
  } catch {
    // A browser that is gone refuses everything. This throws then, so that no session goes on without its cookies.
    await context.addCookies([]);
    if (cookies.length <= 1) return;
    const middle = cookies.length >> 1;
    await addAcceptedCookies(context, cookies.slice(0, middle));
    await addAcceptedCookies(context, cookies.slice(middle));
  }
}

/** Of origins that the browser refused together, what it takes. A refused origin may still keep its localStorage. */
async function salvageOrigins(refused: Origins, isAccepted: (origins: Origins) => Promise<boolean>): Promise<Origins> {
  if (refused.length <= 1) {
    const plain = refused.map(({ origin, localStorage }) => ({ origin, localStorage }));
    return (await isAccepted(plain)) ? plain : [];
  }
  const middle = refused.length >> 1;
  const kept: Origins = [];
  for (const half of [refused.slice(0, middle), refused.slice(middle)]) {
    kept.push(...((await isAccepted(half)) ? half : await salvageOrigins(half, isAccepted)));
  }
  return kept;
}

/** `browsers.lease`, but what the browser refuses of `storageState` is left out instead of failing the job. */
export async function leaseWithState(
  browsers: Pick<BrowserPool, "lease">,
  request: ContextRequest,
  signal: AbortSignal,
): Promise<ContextLease> {
  const { storageState } = request;
  if (!storageState) return browsers.lease(request, signal);
  const attempt = (state: StorageState): Promise<ContextLease | null> =>
    browsers.lease({ ...request, storageState: state }, signal).catch((error: unknown) => {
      if (isRefusedState(error)) return null;
      throw error;
    });
  async function isAccepted(origins: Origins): Promise<boolean> {
    const trial = await attempt({ cookies: [], origins });
    await trial?.release();
    return trial !== null;
  }

  const whole = await attempt(storageState);
  if (whole) return whole;
  const { cookies, origins } = storageState;
  const lease =
    (await attempt({ cookies: [], origins })) ??
    (await browsers.lease(
      { ...request, storageState: { cookies: [], origins: await salvageOrigins(origins, isAccepted) } },
      signal,
    ));
  try {
    await unlessAborted(addAcceptedCookies(lease.context, cookies), AbortSignal.any([signal, lease.lost]));
    return lease;
  } catch (error) {
    void lease.release();
    if (signal.aborted || error instanceof FailureError) throw error;
    throw new FailureError("browser_crashed", "The browser closed while it took the profile's cookies.");
  }
}
