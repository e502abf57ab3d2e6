import { EventEmitter, once } from "node:events";
import type { Page } from "playwright-core";
import { LIMITS } from "../../../../protocol/limits.ts";
import { FRAME_PART_BYTES, FRAME_WAIT_MS, type LiveFrame, type LiveResponses } from "../../../../protocol/live-view.ts";
import { ignore } from "../../support/waiting.ts";
import { type Camera, MAX_FRAME_BYTES, screencastCamera, screenshotCamera } from "./cameras.ts";
import { factsOf, type ShownPage } from "./shown-page.ts";

/** How long the capture outlasts the last request, which covers the way to the viewer and back. */
const LINGER_MS = 2000;
const TICK_MS = { lively: 120, still: 500 };
const LIVELY_FOR_MS = 1500;
const KEPT_FRAMES = 8;

type Caption = Omit<LiveFrame, "sequence" | "image">;

const partOf = (image: Buffer, index: number): string =>
  image.toString("base64", index * FRAME_PART_BYTES, (index + 1) * FRAME_PART_BYTES);

/** The newest picture of a session. It is captured only while somebody asks for it. */
export class Feed {
  readonly #shown: ShownPage;
  readonly #makeCamera: typeof screenshotCamera;
  readonly #events = new EventEmitter<{ changed: []; hurried: [] }>().setMaxListeners(0);
  /** Frames of several parts whose first part went out. */
  readonly #begun = new Map<number, Buffer>();
  #sequence = 0;
  #image: Buffer | undefined;
  #caption: Caption | undefined;
  #watchers = 0;
  #wantedUntil = 0;
  #livelyUntil = 0;
  #isCapturing = false;
  #isClosed = false;

  constructor(shown: ShownPage, hasScreencast: boolean) {
    this.#shown = shown;
    this.#makeCamera = hasScreencast ? screencastCamera : screenshotCamera;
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
    const image = this.#begun.get(sequence);
    return image ? partOf(image, index) : null;
  }

  /** Says that the page is about to change. */
  hurry(): void {
    this.#livelyUntil = Date.now() + LIVELY_FOR_MS;
    this.#events.emit("hurried");
  }

  close(): void {
    this.#isClosed = true;
    this.#events.emit("changed");
    this.#events.emit("hurried");
  }

  #newerThan(after: number): LiveResponses["frame"]["frame"] {
    const [image, caption, sequence] = [this.#image, this.#caption, this.#sequence];
    if (!image || !caption || sequence === after) return null;
    const parts = Math.ceil(image.length / FRAME_PART_BYTES);
    if (parts > 1) this.#begun.set(sequence, image);
    if (this.#begun.size > KEPT_FRAMES) this.#begun.delete(Math.min(...this.#begun.keys()));
    return { ...caption, sequence, parts, image: partOf(image, 0) };
  }

  async #capture(): Promise<void> {
    this.#isCapturing = true;
    let page: Page | undefined;
    let camera: Camera | undefined;
    while (!this.#isClosed && (this.#watchers > 0 || Date.now() < this.#wantedUntil)) {
      const shown = this.#shown.get();
      if (shown !== page) {
        void camera?.stop();
        page = shown;
        this.#image = this.#caption = undefined;
        camera = shown && this.#makeCamera(shown, (image) => shown === page && this.#setImage(image));
      }
      await Promise.all([camera?.tick(), page && this.#describe(page)]);
      await this.#until("hurried", Date.now() < this.#livelyUntil ? TICK_MS.lively : TICK_MS.still);
    }
    void camera?.stop();
    page = this.#image = this.#caption = undefined;
    this.#begun.clear();
    this.#isCapturing = false;
  }

  #setImage(image: Buffer): void {
    if (image.length > MAX_FRAME_BYTES || this.#image?.equals(image)) return;
    this.#image = image;
    this.#announce();
  }

  async #describe(page: Page): Promise<void> {
    const { url: address, title, width } = await factsOf(page);
    // Escaped, the address is ASCII that JSON does not lengthen.
    const url = address
      .replace(/[^ -~]|["\\]/gu, (character) => encodeURIComponent(character.toWellFormed()))
      .slice(0, LIMITS.urlLength);
    const caption = { url, title, width, tabs: page.context().pages().length };
    if (JSON.stringify(caption) === JSON.stringify(this.#caption)) return;
    this.#caption = caption;
    this.#announce();
  }

  #announce(): void {
    this.#sequence++;
    this.#livelyUntil = Date.now() + LIVELY_FOR_MS;
    this.#events.emit("changed");
  }

  #until(event: "changed" | "hurried", ms: number): Promise<unknown> {
    return once(this.#events, event, { signal: AbortSignal.timeout(Math.max(0, ms)) }).catch(ignore);
  }
}
