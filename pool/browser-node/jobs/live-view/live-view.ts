import type { Page } from "playwright-core";
import type { LiveInput, LiveInputResult, LiveRequest, LiveResponse } from "../../../../protocol/live-view.ts";
import type { EngineOffer } from "../../../../protocol/node-messages.ts";
import { Feed } from "./feed.ts";
import { applyEvents } from "./input.ts";
import { ShownPage } from "./shown-page.ts";

const REMEMBERED_VIEWERS = 100;

/**
 * Lets people watch and drive one session's browser. A request for a frame waits for a change, so requests must not
 * queue behind each other or behind actions. Every response fits an inline reply.
 */
export class LiveView {
  readonly #engine: EngineOffer;
  readonly #shown: ShownPage;
  readonly #feed: Feed;
  readonly #lastBatches = new Map<string, { batch: number; result: Promise<LiveInputResult> }>();
  #inputs: Promise<unknown> = Promise.resolve();

  constructor(activePage: () => Page | undefined, engine: EngineOffer) {
    this.#engine = engine;
    this.#shown = new ShownPage(activePage);
    this.#feed = new Feed(this.#shown, engine.capabilities.includes("screencast"));
  }

  async handle(request: LiveRequest): Promise<LiveResponse> {
    if (request.type === "frame") return { frame: await this.#feed.next(request.after) };
    if (request.type === "part") return { image: this.#feed.part(request.sequence, request.index) };
    return this.#applyOnce(request);
  }

  /** Answers those who wait, and stops the capture. */
  close(): void {
    this.#shown.close();
    this.#feed.close();
  }

  #applyOnce({ viewer, batch, events }: LiveInput): Promise<LiveInputResult> {
    const last = this.#lastBatches.get(viewer);
    if (last && batch <= last.batch) return last.result;
    const result = this.#inputs.then(async () => {
      const problem = await applyEvents(this.#shown, this.#engine.name, events);
      this.#feed.speedUp();
      return { problem };
    });
    this.#inputs = result;
    this.#lastBatches.delete(viewer);
    this.#lastBatches.set(viewer, { batch, result });
    const [oldest = ""] = this.#lastBatches.keys();
    if (this.#lastBatches.size > REMEMBERED_VIEWERS) this.#lastBatches.delete(oldest);
    return result;
  }
}
