import { setTimeout as sleep } from "node:timers/promises";
import type { ActionType } from "../../../../protocol/actions.ts";
import { FailureError } from "../../../../protocol/errors.ts";
import { checkSelectors } from "../selectors.ts";
import { waitForMatch } from "../wait-for.ts";
import { ACTING } from "./acting.ts";
import { evaluate } from "./evaluate.ts";
import { fillForm } from "./forms.ts";
import { MOVING } from "./moving.ts";
import { READING } from "./reading.ts";
import { snapshot } from "./snapshot.ts";
import { STATE } from "./state.ts";
import type { Handler, Handlers } from "./step.ts";

/** How long after an action a download that it caused may take to begin. */
const DOWNLOAD_START_MS = 3000;

/**
 * - `acts` waits for a page that is on its way, and then for the one that it leads to. It is never repeated.
 * - `reads` waits for a page that is on its way, and starts again if the page is replaced under it.
 * - `moves` replaces the page, so it does not wait for it.
 * - `apart` needs nothing from the page, so it works in a tab that is stuck.
 */
export type Manner = "acts" | "reads" | "moves" | "apart";

interface Entry<Type extends ActionType> {
  manner: Manner;
  run: Handler<Type>;
}

function all<Types extends ActionType>(manner: Manner, handlers: Handlers<Types>): { [Type in Types]: Entry<Type> } {
  return Object.fromEntries(Object.entries(handlers).map(([type, run]) => [type, { manner, run }])) as never;
}

const { navigate, back, forward, reload, ...TABS } = MOVING;

const OTHERS: Handlers<"url" | "wait" | "waitFor" | "onDialog" | "downloads"> = {
  url: async (_action, { tab }) => tab.page.url(),
  wait: ({ ms }, { signal }) => sleep(ms, null, { signal }),
  async waitFor(action, { tab, signal, waitMs }) {
    if (!tab.navigation.isPending) {
      await checkSelectors(tab.page, action.selectors ?? []).catch((error: unknown) => {
        // Anything else means that the page is being replaced, which the wait outlasts.
        if (error instanceof FailureError) throw error;
      });
    }
    return waitForMatch(tab.page, action, { timeoutMs: waitMs, signal });
  },
  async onDialog({ accept = true, text }, { workspace }) {
    workspace.dialogAnswer = { accept, text };
    return null;
  },
  downloads(_action, { workspace, artifacts, signal, remainingMs }) {
    const startWaitMs = Math.min(workspace.actedAt + DOWNLOAD_START_MS - performance.now(), remainingMs() / 2);
    return workspace.downloads.collect(artifacts, Math.max(0, startWaitMs), signal);
  },
};

/** How each action of the protocol is done. */
export const ACTION_TABLE: { [Type in ActionType]: Entry<Type> } = {
  ...all<keyof typeof ACTING | "fillForm" | "evaluate">("acts", { ...ACTING, fillForm, evaluate }),
  ...all<keyof typeof READING | "snapshot">("reads", { ...READING, snapshot }),
  ...all<"navigate" | "back" | "forward" | "reload">("moves", { navigate, back, forward, reload }),
  ...all<keyof (typeof TABS & typeof STATE & typeof OTHERS)>("apart", { ...TABS, ...STATE, ...OTHERS }),
};
