import { setTimeout as sleep } from "node:timers/promises";
import type { BrowserContext, Page, Response } from "playwright-core";
import type { ActionValue } from "../../../../protocol/actions.ts";
import { DEFAULT_JOB_LIMITS } from "../../browsers/bounds/job-limits.ts";
import { meterOf } from "../../browsers/bounds/job-meter.ts";
import { countOpeningTabs } from "../../browsers/playwright-internals/frames.ts";
import { isGone } from "../../browsers/playwright-internals/impl.ts";
import type { Route } from "../../network/egress/route.ts";
import { actionFailed } from "../../support/failures.ts";
import { ignore } from "../../support/waiting.ts";
import { frameOf, type Navigation } from "../navigation.ts";
import { Tab } from "./tab.ts";

const POPUP_WAIT_MS = 5000;

/** The open tabs of a context. There is always an active one, and a popup does not take its place. */
export class Tabs {
  readonly #context: BrowserContext;
  readonly #route: Route;
  readonly #open = new Map<string, Tab>();
  readonly #onOpen: (tab: Tab) => void;
  readonly #limit: number;
  #active: Tab;
  #opened = 0;
  /** Chromium announces a popup only after its first response. */
  #earlyResponses: Response[] = [];
  #refilling: Promise<unknown> | undefined;

  constructor(first: Page, route: Route, onOpen: (tab: Tab) => void, navigation?: Navigation) {
    this.#context = first.context();
    const meter = meterOf(this.#context);
    const noteSurplus = meter?.allowSurplusTabs();
    this.#limit = (meter?.limits ?? DEFAULT_JOB_LIMITS).tabs;
    this.#route = route;
    this.#onOpen = onOpen;
    this.#active = this.#adopt(first, navigation);
    this.#context.on("response", (response) => {
      if (!response.request().isNavigationRequest() || frameOf(response.request())) return;
      this.#earlyResponses = [...this.#earlyResponses, response].slice(-this.#limit);
    });
    this.#context.on("page", (page) => {
      // A popup is announced even if it has closed already.
      if (isGone(page)) return;
      if (this.#open.size < this.#limit) return void this.#adopt(page);
      noteSurplus?.();
      page.close().catch(ignore);
    });
  }

  /** It is closed only in the moment between the last tab's end and its replacement: see `get`. */
  get active(): Tab {
    return this.#active;
  }

  /** The named tab, or the active one. */
  async get(id?: string): Promise<Tab> {
    if (id === undefined) {
      if (this.#open.size === 0) await this.#refill();
      return this.#active;
    }
    if (!this.#open.has(id)) await this.#awaitPopups();
    const tab = this.#open.get(id);
    if (tab) return tab;
    const tabIds = [...this.#open.keys()];
    throw actionFailed("no_such_tab", `There is no tab "${id}". The open ones are: ${tabIds.join(", ")}.`, { tabIds });
  }

  async list(): Promise<ActionValue<"newTab">[]> {
    await this.#awaitPopups();
    return Promise.all([...this.#open.values()].map((tab) => this.describe(tab)));
  }

  async describe(tab: Tab): Promise<ActionValue<"newTab">> {
    const title = await tab.title();
    return { id: tab.id, url: tab.page.url(), title, active: tab === this.#active };
  }

  async create(): Promise<Tab> {
    const page = this.#open.size < this.#limit ? await this.#context.newPage() : undefined;
    const tab = [...this.#open.values()].find((open) => open.page === page);
    if (tab) return tab;
    throw actionFailed("too_many_tabs", `At most ${this.#limit} tabs may be open: close one with closeTab.`);
  }

  activate(tab: Tab): void {
    if (tab === this.#active) return;
    this.#active = tab;
    tab.page.bringToFront().catch(ignore);
  }

  /** The last tab is replaced by a blank one. */
  async close(tab: Tab): Promise<void> {
    const isLast = this.#open.size === 1;
    this.#remove(tab);
    if (isLast) await this.#refill();
    await tab.page.close();
  }

  #adopt(page: Page, navigation?: Navigation): Tab {
    const tab = new Tab(`t${++this.#opened}`, page, this.#route, navigation);
    tab.navigation.response ??= this.#earlyResponses.findLast((early) => frameOf(early.request()) === page.mainFrame());
    this.#open.set(tab.id, tab);
    page.once("close", () => this.#remove(tab));
    this.#onOpen(tab);
    if (this.#opened > 1 && this.#open.size === 1) this.activate(tab);
    return tab;
  }

  #remove(tab: Tab): void {
    this.#open.delete(tab.id);
    const newest = [...this.#open.values()].at(-1);
    if (tab === this.#active && newest) this.activate(newest);
  }

  #refill(): Promise<unknown> {
    this.#refilling ??= this.create().finally(() => {
      this.#refilling = undefined;
    });
    return this.#refilling;
  }

  /** Until its first answer has come, a popup is either not announced or has no URL. */
  async #awaitPopups(): Promise<void> {
    const endsAt = performance.now() + POPUP_WAIT_MS;
    const isOpening = (): boolean =>
      countOpeningTabs(this.#context) > 0 || this.#open.values().some((tab) => tab.page.url() === "");
    while (isOpening() && performance.now() < endsAt) await sleep(20);
  }
}
