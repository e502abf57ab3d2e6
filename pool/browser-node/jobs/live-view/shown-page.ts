import type { Page } from "playwright-core";
import { LIMITS } from "../../../../protocol/limits.ts";
import { evaluateIsolated } from "../../browsers/playwright-internals/isolated-world.ts";
import { within } from "../../support/waiting.ts";

const ANSWER_MS = 500;
const TITLE_LENGTH = 300;

// The address is read with the title, so that both are of the same document.
const INFO_SCRIPT = `({
  url: location.href.slice(0, ${LIMITS.urlLength}),
  title: String(document.title).slice(0, ${TITLE_LENGTH}),
  width: innerWidth,
  height: innerHeight,
})`;

export interface PageInfo {
  url: string;
  title: string;
  /** Of the viewport, in CSS pixels. */
  width: number;
  height: number;
}

/** A page that is busy or between documents gives no title. */
export async function pageInfo(page: Page): Promise<PageInfo> {
  const told = await within(evaluateIsolated<PageInfo>(page.mainFrame(), INFO_SCRIPT), ANSWER_MS).catch(() => null);
  return { url: page.url(), title: "", width: 0, height: 0, ...told, ...page.viewportSize() };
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
