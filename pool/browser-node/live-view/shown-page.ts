import type { Page } from "playwright-core";
import { evaluateIsolated } from "../page/isolated-world.ts";
import { within } from "../waiting.ts";

const ANSWER_MS = 500;
const TITLE_LENGTH = 300;

export interface PageFacts {
  title: string;
  /** Of what a frame shows, in the units that the mouse takes. */
  width: number;
  height: number;
}

/** A page that is busy or between documents gives no title. */
export async function factsOf(page: Page): Promise<PageFacts> {
  const question = `[String(document.title).slice(0, ${TITLE_LENGTH}), innerWidth, innerHeight, visualViewport.scale]`;
  const asking = evaluateIsolated<[string, number, number, number]>(page.mainFrame(), question);
  const [title = "", width = 0, height = 0, scale = 1] = (await within(asking, ANSWER_MS).catch(() => null)) ?? [];
  const viewport = page.viewportSize();
  return viewport
    ? { title, width: viewport.width / scale, height: viewport.height / scale }
    : { title, width, height };
}

/** The page that viewers see: the session's active one, or the newest popup that came from it. */
export class ShownPage {
  #activePage: () => Page | undefined;
  /** The active page, then the popups above it. */
  #stack: Page[] = [];
  readonly #followed = new WeakSet<Page>();

  constructor(activePage: () => Page | undefined) {
    this.#activePage = activePage;
  }

  get(): Page | undefined {
    const active = this.#activePage();
    if (!active) return undefined;
    if (active !== this.#stack[0]) {
      this.#stack = [];
      this.#push(active);
    }
    return this.#stack.findLast((page) => !page.isClosed());
  }

  close(): void {
    this.#activePage = () => undefined;
    this.#stack = [];
  }

  #push(page: Page): void {
    this.#stack = [...this.#stack.filter((below, index) => index === 0 || !below.isClosed()), page];
    if (this.#followed.has(page)) return;
    this.#followed.add(page);
    page.on("popup", (popup) => this.#stack.includes(page) && this.#push(popup));
  }
}
