import { setTimeout as sleep } from "node:timers/promises";
import { FailureError } from "../../../../protocol/errors.ts";
import { checkSelectors } from "../selectors.ts";
import { waitForMatch } from "../wait-for.ts";
import { CAPTURE } from "./capture.ts";
import { drag } from "./drag.ts";
import { evaluate } from "./evaluate.ts";
import { fillForm } from "./forms.ts";
import { INTERACT } from "./interact.ts";
import { NAVIGATE } from "./navigate.ts";
import { READ } from "./read.ts";
import { scroll } from "./scroll.ts";
import { snapshot } from "./snapshot.ts";
import { STATE } from "./state.ts";
import type { Handlers } from "./step.ts";

/** How long after an action a download that it caused may take to begin. */
const DOWNLOAD_START_MS = 3000;

/** How each action is done. The type checker fails here if one of the protocol's has no function. */
export const HANDLERS: Handlers = {
  ...INTERACT,
  ...NAVIGATE,
  ...READ,
  ...STATE,
  ...CAPTURE,
  drag,
  evaluate,
  fillForm,
  scroll,
  snapshot,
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
  async onDialog({ accept = true, text }, { scope }) {
    scope.dialogAnswer = { accept, text };
    return null;
  },
  downloads(_action, { scope, artifacts, signal, remainingMs }) {
    const startWaitMs = Math.min(scope.actedAt + DOWNLOAD_START_MS - performance.now(), remainingMs() / 2);
    return scope.downloads.collect(artifacts, Math.max(0, startWaitMs), signal);
  },
};
