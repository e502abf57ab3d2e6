import { EventEmitter, once } from "node:events";
import type { Page } from "playwright-core";
import { LIMITS } from "../../../../protocol/limits.ts";
import { FRAME_PART_BYTES, FRAME_WAIT_MS, type LiveFrame, type LiveResponses } from "../../../../protocol/live-view.ts";
import { ignore } from "../../support/waiting.ts";
import { type FrameSource, MAX_FRAME_BYTES, screencastSource, screenshotSource } from "./frame-sources.ts";
import { pageInfo, type ShownPage } from "./shown-page.ts";

/** How long the capture outlasts the last request, which covers the way to the viewer and back. */
const LINGER_MS = 2000;
const TICK_MS = { active: 120, still: 500 };
const ACTIVE_FOR_MS = 1500;
const KEPT_FRAMES = 8;

type FrameInfo = Omit<LiveFrame, "sequence" | "image">;

const partOf = (image: Buffer, index: number): string =>
  image.toString("base64", index * FRAME_PART_BYTES, (index + 1) * FRAME_PART_BYTES);

/** The newest picture of a session. It is captured only while somebody asks for it. */
export class Feed {
  readonly #shown: ShownPage;
  readonly #makeSource: typeof screenshotSource;
  readonly #events = new EventEmitter<{ changed: []; spedUp: [] }>().setMaxListeners(0);
  /** Frames of several parts whose first part went out. */
  readonly #partlySent = new Map<number, Buffer>();
  #sequence = 0;
  #image: Buffer | undefined;
  #info: FrameInfo | undefined;
  #watchers = 0;
  #wantedUntil = 0;
  #activeUntil = 0;
  #isCapturing = false;
  #isClosed = false;

  constructor(shown: ShownPage, hasScreencast: boolean) {
    this.#shown = shown;
    this.#makeSource = hasScreencast ? screencastSource : screenshotSource;
  }

  async next(after: number): Promise<LiveResponses["frame"]["frame"]> {
    const endsAt = Date.now() + FRAME_WAIT_MS;
    this.#watchers++;
    if (!this.#isCapturing) void this.#capture();
    let frame = this.#newerThan(after);
    while (!frame && !this.#isClosed && Date.now() < endsAt) {
      await this.#until("changed", endsAt - Date.now());
      frame = this.#newerThan(after);
    }
    this.#watchers--;
    this.#wantedUntil = Date.now() + LINGER_MS;
    return frame;
  }

  part(sequence: number, index: number): string | null {
    const image = this.#partlySent.get(sequence);
    return image ? partOf(image, index) : null;
  }

  /** Says that the page is about to change. */
  speedUp(): void {
    this.#activeUntil = Date.now() + ACTIVE_FOR_MS;
    this.#events.emit("spedUp");
  }

  close(): void {
    this.#isClosed = true;
    this.#events.emit("changed");
    this.#events.emit("spedUp");
  }

  #newerThan(after: number): LiveResponses["frame"]["frame"] {
    const [image, info, sequence] = [this.#image, this.#info, this.#sequence];
    if (!image || !info || sequence === after) return null;
    const parts = Math.ceil(image.length / FRAME_PART_BYTES);
    if (parts > 1) this.#partlySent.set(sequence, image);
    if (this.#partlySent.size > KEPT_FRAMES) this.#partlySent.delete(Math.min(...this.#partlySent.keys()));
    return { ...info, sequence, parts, image: partOf(image, 0) };
  }

  async #capture(): Promise<void> {
    this.#isCapturing = true;
    let page: Page | undefined;
    let source: FrameSource | undefined;
    while (!this.#isClosed && (this.#watchers > 0 || Date.now() < this.#wantedUntil)) {
      const shown = this.#shown.get();
      if (shown !== page) {
        void source?.stop();
        page = shown;
        this.#image = this.#info = undefined;
        source = shown && this.#makeSource(shown, (image) => shown === page && this.#setImage(image));
      }
      await Promise.all([source?.tick(), page && this.#describe(page)]);
      await this.#until("spedUp", Date.now() < this.#activeUntil ? TICK_MS.active : TICK_MS.still);
    }
    void source?.stop();
    page = this.#image = this.#info = undefined;
    this.#partlySent.clear();
    this.#isCapturing = false;
  }

  #setImage(image: Buffer): void {
    if (image.length > MAX_FRAME_BYTES || this.#image?.equals(image)) return;
    this.#image = image;
    this.#announce();
  }

  async #describe(page: Page): Promise<void> {
    const { url: address, title, width } = await pageInfo(page);
    // Escaped, the address is ASCII that JSON does not lengthen.
    const url = address
      .replace(/[^ -~]|["\\]/gu, (character) => encodeURIComponent(character.toWellFormed()))
      .slice(0, LIMITS.urlLength);
    const info = { url, title, width, tabs: page.context().pages().length };
    if (JSON.stringify(info) === JSON.stringify(this.#info)) return;
    this.#info = info;
    this.#announce();
  }

  #announce(): void {
    this.#sequence++;
    this.#activeUntil = Date.now() + ACTIVE_FOR_MS;
    this.#events.emit("changed");
  }

  #until(event: "changed" | "spedUp", ms: number): Promise<unknown> {
    return once(this.#events, event, { signal: AbortSignal.timeout(Math.max(0, ms)) }).catch(ignore);
  }
}
