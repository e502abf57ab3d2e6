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

export interface ActionScopeOptions {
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
export interface ActionScope extends Readonly<Omit<ActionScopeOptions, "navigation">> {
  readonly tabs: Tabs;
  readonly downloads: Downloads;
  dialogAnswer: { accept: boolean; text?: string };
  /** When an action last did something that a popup or a download may follow from. */
  actedAt: number;
}

export function answerDialog(dialog: Dialog, { accept, text }: ActionScope["dialogAnswer"] = { accept: false }): void {
  const type = dialog.type();
  const reply = type === "prompt" ? (text ?? dialog.defaultValue()) : undefined;
  (accept || type === "beforeunload" ? dialog.accept(reply) : dialog.dismiss()).catch(ignore);
}

/** From now on it answers the context's dialogs. */
export function createActionScope({ navigation, ...options }: ActionScopeOptions): ActionScope {
  const { lease, route, reporting } = options;
  const downloads = new Downloads(route);
  const onOpen = ({ page }: Tab): void => {
    refusePasting(page);
    reporting?.watchTab(page);
    page.on("download", (download) => downloads.add(download));
  };
  const tabs = new Tabs(lease.page, route, onOpen, navigation);
  const scope: ActionScope = { ...options, tabs, downloads, dialogAnswer: { accept: false }, actedAt: -Infinity };
  lease.context.on("dialog", (dialog) => answerDialog(dialog, scope.dialogAnswer));
  return scope;
}
