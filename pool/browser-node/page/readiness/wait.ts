import { setTimeout as sleep } from "node:timers/promises";
import { FailureError } from "../../../../protocol/errors.ts";
import type { WaitUntil } from "../../../../protocol/page-options.ts";
import { isGone } from "../../browsers/playwright-internals/impl.ts";
import { DEFAULT_MAX_REDIRECTS, redirectsBefore, tooManyRedirects } from "../../network/redirects.ts";
import { ignore, unlessAborted, within } from "../../support/waiting.ts";
import { refuseChallenge } from "../challenge.ts";
import type { Navigation } from "../navigation.ts";
import { PAGE_REPLACED } from "../navigation-errors.ts";
import { lookAt } from "./look.ts";
import { isThin, showsNothing } from "./verdict.ts";
import { Visit } from "./visit.ts";

const LONGEST_WAIT_MS = 8000;
/** Of the time that is left, what the wait may use. The rest is for whatever follows it. */
const WAIT_SHARE = 0.5;
const PAUSE_MS = 100;

export const waitingEndsAt = (remainingMs: number): number =>
  performance.now() + Math.min(LONGEST_WAIT_MS, remainingMs * WAIT_SHARE);

export interface ContentWait {
  waitUntil: WaitUntil;
  /** From `waitingEndsAt`. Only a navigation that has begun is waited for beyond it. */
  endsAt: number;
  signal: AbortSignal;
  maxRedirects?: number;
  /** The caller knows that the page is not a shell. */
  onlyRefreshes?: boolean;
}

const STILL_A_SHELL =
  "Apart from its navigation, header and footer, the page was still empty when the wait for it ended.";
const NOT_FOLLOWED = "The page only leads on by a refresh, which goes in a circle or outlasts the time for waiting.";

/** Follows a page from document to document, and tells at each round whether it can be read. */
class Watch {
  /** Why the page may not be the one that was asked for. */
  shortfall: string | undefined;
  readonly #navigation: Navigation;
  readonly #wait: ContentWait;
  /** `navigation.started`, as it was before any redirect. */
  readonly #startedAtFirst: number;
  /** The document that each address had when it first declared a refresh. */
  readonly #refreshing = new Map<string, number>();
  #visit: Visit | undefined;

  constructor(navigation: Navigation, wait: ContentWait) {
    this.#navigation = navigation;
    this.#wait = wait;
    const request = navigation.response?.request();
    this.#startedAtFirst = navigation.started - (request ? redirectsBefore(request) : 0);
  }

  get redirects(): number {
    return this.#navigation.started - this.#startedAtFirst;
  }

  async isOver(): Promise<boolean> {
    const navigation = this.#navigation;
    const { waitUntil, endsAt, onlyRefreshes, maxRedirects = DEFAULT_MAX_REDIRECTS } = this.#wait;
    const { page, started, documents, response } = navigation;
    const isNew = this.#visit?.document !== documents;
    const visit = (!isNew && this.#visit) || new Visit(navigation, waitUntil === "settled");
    this.#visit = visit;
    // Given time, a challenge's script might answer it.
    const [look] = await Promise.all([lookAt(page.mainFrame()), isNew && refuseChallenge(page, response)]);
    const hasMoved = (): boolean => navigation.started !== started || navigation.documents !== documents;
    if (hasMoved()) return false;

    const refresh = maxRedirects > 0 ? visit.refreshIn(look) : undefined;
    if (refresh?.target) {
      this.shortfall = look.details && isThin(look.details.body) ? NOT_FOLLOWED : undefined;
      const isCircle = (this.#refreshing.get(look.url) ?? documents) !== documents;
      if (isCircle || refresh.dueAt >= endsAt) return true;
      if (this.redirects >= maxRedirects) throw tooManyRedirects(refresh.target, maxRedirects);
      this.#refreshing.set(look.url, documents);
      return false;
    }
    const isReadable = onlyRefreshes || (await visit.isReadable(look, refresh));
    this.shortfall = visit.isUnfinished && look.details && showsNothing(look.details.body) ? STILL_A_SHELL : undefined;
    return isReadable && !hasMoved();
  }
}

/**
 * After a page has loaded, waits for the destination of a short refresh, for an empty shell to fill, and with `settled`
 * for requests and the DOM to go quiet. A complete page costs one look. Running out of time is no failure.
 * It tells whether the first look found the page complete.
 */
export async function awaitContent(navigation: Navigation, wait: ContentWait): Promise<boolean> {
  const { waitUntil, endsAt, signal } = wait;
  const watch = new Watch(navigation, wait);
  const goesOn = (): boolean =>
    performance.now() < endsAt && watch.redirects <= DEFAULT_MAX_REDIRECTS && !isGone(navigation.page);
  let { documents } = navigation;
  let hasWaited = false;
  while (waitUntil !== "domcontentloaded" && goesOn()) {
    if (navigation.isPending || navigation.documents !== documents) {
      await unlessAborted(navigation.settle(waitUntil), signal);
      ({ documents } = navigation);
      watch.shortfall = undefined;
      hasWaited = true;
    }
    navigation.failed.throwIfAborted();
    const round = watch.isOver().catch((error: unknown) => {
      if (error instanceof FailureError) throw error;
      // Whatever else is wrong with the page, reading it will tell.
      return !PAGE_REPLACED.test(String(error));
    });
    if (await unlessAborted(within(round, Math.max(0, endsAt - performance.now())), signal)) break;
    hasWaited = true;
    if (!navigation.isPending) await sleep(PAUSE_MS, undefined, { signal }).catch(ignore);
  }
  signal.throwIfAborted();
  navigation.lastWait = { document: navigation.documents, endsAt, shortfall: watch.shortfall };
  return !hasWaited && !watch.shortfall;
}
