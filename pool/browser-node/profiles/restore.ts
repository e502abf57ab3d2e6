import type { BrowserContext } from "playwright-core";
import type { StorageState } from "../../../protocol/actions.ts";
import { FailureError } from "../../../protocol/errors.ts";
import type { BrowserPool, ContextEgress, ContextLease, ContextRequest } from "../browsers/types.ts";
import { unlessAborted } from "../browsers/waiting.ts";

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

/** `browsers.lease`, but what the browser refuses of `storageState` is left out instead of failing the job. */
export async function leaseWithState<Egress extends ContextEgress>(
  browsers: Pick<BrowserPool<Egress>, "lease">,
  request: ContextRequest,
  signal: AbortSignal,
): Promise<ContextLease<Egress>> {
  const { storageState } = request;
  if (!storageState) return browsers.lease(request, signal);
  const attempt = (state: StorageState): Promise<ContextLease<Egress> | null> =>
    browsers.lease({ ...request, storageState: state }, signal).catch((error: unknown) => {
      if (isRefusedState(error)) return null;
      throw error;
    });

  const whole = await attempt(storageState);
  if (whole) return whole;
  const { cookies, origins } = storageState;
  const lease =
    (await attempt({ cookies: [], origins })) ??
    (await attempt({ cookies: [], origins: origins.map(({ origin, localStorage }) => ({ origin, localStorage })) })) ??
    (await browsers.lease({ ...request, storageState: undefined }, signal));
  try {
    await unlessAborted(addAcceptedCookies(lease.context, cookies), AbortSignal.any([signal, lease.lost]));
    return lease;
  } catch (error) {
    void lease.release();
    if (signal.aborted || error instanceof FailureError) throw error;
    throw new FailureError("browser_crashed", "The browser closed while it took the profile's cookies.");
  }
}
