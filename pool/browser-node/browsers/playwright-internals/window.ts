import type { Page } from "playwright-core";
import { implOf } from "./impl.ts";

interface Session {
  sessionId: string;
  send<Answer>(method: string, parameters: object): Promise<Answer>;
}

/** Over WebDriver BiDi only. Playwright sizes a page, and not the window around it. */
export async function resizeWindow(page: Page, size: { width: number; height: number }): Promise<void> {
  const session = implOf<{ delegate: { _session: Session } }>(page).delegate._session;
  type Tree = { contexts: [{ clientWindow: string }] };
  const { contexts } = await session.send<Tree>("browsingContext.getTree", { root: session.sessionId, maxDepth: 0 });
  await session.send("browser.setClientWindowState", {
    clientWindow: contexts[0].clientWindow,
    state: "normal",
    ...size,
  });
}
