import type { Page } from "playwright-core";
import type { WaitUntil } from "../../../../protocol/page-options.ts";
import { devToolsOf, onOversizedPage } from "../../browsers/playwright-internals/devtools.ts";
import type { Route } from "../../network/egress/route.ts";
import { pageTooLarge } from "../../support/failures.ts";
import { ignore, within } from "../../support/waiting.ts";
import { Navigation } from "../navigation.ts";
import { readTitle } from "../outputs/document.ts";

const TITLE_WAIT_MS = 1000;

export class Tab {
  readonly id: string;
  readonly page: Page;
  readonly navigation: Navigation;
  crashed = false;
  #title = "";
  /** A popup is announced with its page still loading. */
  #settledAt = -1;
  #oversizedAt: number | undefined;

  constructor(id: string, page: Page, route: Route, navigation?: Navigation) {
    this.id = id;
    this.page = page;
    this.navigation = navigation ?? new Navigation(page, route);
    onOversizedPage(page, () => {
      this.#oversizedAt = this.navigation.started;
      devToolsOf(page)?.send("Page.stopLoading").catch(ignore);
    });
    page.once("crash", () => {
      this.crashed = true;
    });
  }

  /** True from the start of a navigation until an action has waited for it. */
  get isLoading(): boolean {
    return this.navigation.isPending || this.navigation.started !== this.#settledAt;
  }

  /** Waits for a page that is on its way, and throws if it fails. Otherwise it costs nothing. */
  async settle(waitUntil: WaitUntil = "domcontentloaded"): Promise<void> {
    if (!this.isLoading) return;
    const { navigation } = this;
    await navigation.settle(waitUntil);
    this.#settledAt = navigation.started;
    if (this.#oversizedAt === navigation.started) throw pageTooLarge();
  }

  /** A navigation that failed before an action began is not that action's failure. */
  forgetFailure(): void {
    if (!this.navigation.failed.aborted) return;
    this.navigation.reset();
    this.#settledAt = this.navigation.started;
    this.#oversizedAt = undefined;
  }

  /** A tab that is busy keeps the title that it last had. */
  async title(): Promise<string> {
    const reading = this.settle()
      .catch(ignore)
      .then(() => readTitle(this.page));
    this.#title = (await within(reading, TITLE_WAIT_MS).catch(ignore)) ?? this.#title;
    return this.#title;
  }
}
