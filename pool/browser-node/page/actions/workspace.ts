import type { Dialog, Page } from "playwright-core";
import { refusePasting } from "../../browsers/playwright-internals/input.ts";
import type { ContextLease } from "../../browsers/types.ts";
import type { Route } from "../../network/egress/route.ts";

import { ignore } from "../../support/waiting.ts";
import { Downloads } from "../downloads.ts";
import type { Navigation } from "../navigation.ts";
import type { Tab } from "./tab.ts";
import { Tabs } from "./tabs.ts";

/** Hears how each action on a tab ends. */
export interface TabWatch {
  /** Takes the failure's code. Its message is never reported, because it describes the customer's page. */
  failed(code?: string): void;
  succeeded(): void;
}

export interface WorkspaceOptions {
  lease: ContextLease;
  route: Route;
  /** The node's own temp folder. */
  tempDir: string;
  locale?: string;
  /** The first page's, if it has one already. */
  navigation?: Navigation;
  reporting?: { watchTab(page: Page): TabWatch };
}

/** A leased context as actions see it: its tabs, its downloads and its answer to dialogs. */
export class Workspace {
  readonly lease: ContextLease;
  readonly route: Route;
  readonly tempDir: string;
  readonly locale: string | undefined;
  readonly reporting: WorkspaceOptions["reporting"];
  readonly tabs: Tabs;
  readonly downloads: Downloads;
  dialogAnswer: { accept: boolean; text?: string } = { accept: false };
  /** When an action last did something that a popup or a download may follow from. */
  actedAt = -Infinity;

  constructor({ lease, route, tempDir, locale, navigation, reporting }: WorkspaceOptions) {
    this.lease = lease;
    this.route = route;
    this.tempDir = tempDir;
    this.locale = locale;
    this.reporting = reporting;
    this.downloads = new Downloads(route);
    this.tabs = new Tabs(lease.page, route, (tab) => this.#watch(tab), navigation);
    lease.context.on("dialog", (dialog) => void this.#answer(dialog).catch(ignore));
  }

  #watch({ page }: Tab): void {
    refusePasting(page);
    this.reporting?.watchTab(page);
    page.on("download", (download) => this.downloads.add(download));
  }

  #answer(dialog: Dialog): Promise<void> {
    const { accept, text } = this.dialogAnswer;
    if (dialog.type() === "beforeunload") return dialog.accept();
    if (!accept) return dialog.dismiss();
    return dialog.accept(dialog.type() === "prompt" ? (text ?? dialog.defaultValue()) : undefined);
  }
}
