import type { Page } from "playwright-core";
import type { WaitUntil } from "../../../protocol/page-options.ts";
import type { Route } from "../egress/route.ts";
import { readTitle } from "../outputs/document.ts";
import { Navigation } from "../page/navigation.ts";
import { within } from "../waiting.ts";

const TITLE_WAIT_MS = 1000;

export interface TabInfo {
  id: string;
  url: string;
  title: string;
  active: boolean;
}

export class Tab {
  readonly id: string;
  readonly page: Page;
  navigation: Navigation;
  crashed = false;
  /** The latest snapshot, while it has pages that may still be asked for. */
  snapshot: string | undefined;
  readonly #route: Route;
  #title = "";

  constructor(id: string, page: Page, route: Route, navigation = new Navigation(page, route)) {
    this.id = id;
    this.page = page;
    this.navigation = navigation;
    this.#route = route;
    page.once("crash", () => {
      this.crashed = true;
    });
  }

  /** A navigation that failed before an action began is not that action's failure. */
  forgetFailure(): void {
    if (this.navigation.failed.aborted) this.navigation = new Navigation(this.page, this.#route);
  }

  /** Waits for a navigation that is under way, or that has begun since `started`, and throws if it fails. */
  async settle(started = this.navigation.started, waitUntil: WaitUntil = "domcontentloaded"): Promise<void> {
    const { navigation } = this;
    if (navigation.isPending || navigation.started !== started) await navigation.settle(waitUntil);
  }

  /** A tab that is busy keeps the title that it last had. */
  async title(): Promise<string> {
    if (this.navigation.isPending || this.crashed) return this.#title;
    this.#title = (await within(readTitle(this.page), TITLE_WAIT_MS).catch(() => undefined)) ?? this.#title;
    return this.#title;
  }
}
