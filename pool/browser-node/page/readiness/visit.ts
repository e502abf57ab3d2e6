import type { Frame } from "playwright-core";
import { type Refresh, shortRefresh } from "../../content/refresh.ts";
import { ignore, within } from "../../support/waiting.ts";
import { loadedSubframes } from "../in-page.ts";
import type { Navigation } from "../navigation.ts";
import { Changes } from "./changes.ts";
import { type Look, lookAt } from "./look.ts";
import { isBlank, isThin, LEAVING_SLACK_MS, patienceFor } from "./verdict.ts";

/** How long requests and the DOM must rest for a page to count as settled. */
const QUIET_MS = 500;
/** The same for a shell that has begun to fill, until it has ample text. Content often arrives in steps. */
const FILLING_QUIET_MS = 1000;
/** Tickers, carousels and polls hold a page up only this long after anything else has happened. */
const REPETITION_MS = 3000;
/** A request that has been open for longer is taken for a long poll, unless the page is still a shell. */
const LONG_POLL_MS = 5000;
const MOST_FRAMES = 8;
/** A frame that is busy for longer is left out of one round. */
const FRAME_ANSWER_MS = 500;

/** One document, from the first look at it until it can be read. */
export class Visit {
  readonly document: number;
  readonly #navigation: Navigation;
  readonly #started: number;
  readonly #since = performance.now();
  readonly #changes = new Changes();
  readonly #mustSettle: boolean;
  #wasUnfinished = false;
  /** At the last look. */
  isUnfinished = false;

  constructor(navigation: Navigation, mustSettle: boolean) {
    this.document = navigation.documents;
    this.#navigation = navigation;
    this.#started = navigation.started;
    this.#mustSettle = mustSettle;
  }

  /** The short refresh that is still to come. One that led to a download or a 204 is over. */
  refreshIn(look: Look): (Refresh & { dueAt: number }) | undefined {
    const { response, started } = this.#navigation;
    const refresh = shortRefresh({
      ...look,
      statusCode: response?.status() ?? 200,
      header: response?.headers().refresh,
    });
    if (!refresh || started !== this.#started) return undefined;
    const dueAt = this.#since + refresh.delayMs;
    return performance.now() < dueAt + LEAVING_SLACK_MS ? { ...refresh, dueAt } : undefined;
  }

  /** For a complete page that need not settle, this asks nothing more of the browser. */
  async isReadable(look: Look, reload: Refresh | undefined): Promise<boolean> {
    const patienceMs = await this.#patienceFor(look, reload);
    this.isUnfinished = patienceMs !== undefined;
    this.#wasUnfinished ||= this.isUnfinished;
    if (!this.#wasUnfinished && !this.#mustSettle) return true;

    await Promise.all([
      this.#changes.sample(this.#navigation.page.mainFrame()),
      this.#inFrames((frame) => this.#changes.sample(frame)),
    ]);
    const { requests } = this.#navigation;
    const now = performance.now();
    const silentMs = now - Math.max(this.#changes.activeAt, requests.activeAt);
    if (patienceMs !== undefined) return !requests.hasOpen && silentMs >= patienceMs;
    if (requests.hasOpenNew(LONG_POLL_MS)) return false;
    if (now - Math.max(this.#changes.progressedAt, requests.progressedAt) >= REPETITION_MS) return true;
    const mayGrow = this.#wasUnfinished && look.details?.hasTimers;
    return !requests.hasOpenRepeat && silentMs >= (mayGrow ? FILLING_QUIET_MS : QUIET_MS);
  }

  /** The longest patience that the page or one of its frames calls for. Frames count only if the page says little. */
  async #patienceFor({ details }: Look, reload: Refresh | undefined): Promise<number | undefined> {
    if (!details) return undefined;
    const { response, requests } = this.#navigation;
    const looks = details.body.hasFrame && isThin(details.body) ? await this.#inFrames(lookAt) : [];
    const frames = looks.filter(({ isWidget }) => !isWidget);
    const { hasLoadedScript, hasOpenFetch } = requests;
    const hasFilledFrame = frames.some((frame) => !frame.details || !isBlank(frame.details.body));
    const shared = { statusCode: response?.status() ?? 200, hasLoadedScript, hasOpenFetch, hasFilledFrame };
    const patiences = frames.map((frame) => {
      const refresh = shortRefresh({ ...frame, statusCode: 200 });
      if (refresh?.target) return refresh.delayMs + LEAVING_SLACK_MS;
      return frame.details && patienceFor(frame.details, { ...shared, refresh });
    });
    const known = [patienceFor(details, { ...shared, refresh: reload }), ...patiences].filter((ms) => ms !== undefined);
    return known.length > 0 ? Math.max(...known) : undefined;
  }

  async #inFrames<Value>(ask: (frame: Frame) => Promise<Value | undefined>): Promise<Value[]> {
    const frames = loadedSubframes(this.#navigation.page).slice(0, MOST_FRAMES);
    const answers = await Promise.all(frames.map((frame) => within(ask(frame), FRAME_ANSWER_MS).catch(ignore)));
    return answers.filter((answer) => answer !== undefined);
  }
}
