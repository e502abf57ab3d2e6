import type { Page } from "playwright-core";
import { LIMITS } from "../../../../protocol/limits.ts";
import { implOf, MissingInternalsError } from "./impl.ts";

export interface DevTools {
  send(method: string, parameters?: object): Promise<unknown>;
  on<Event>(name: string, listener: (event: Event) => void): void;
}

/** Chromium's session for a page, or undefined on another engine. A new one could not attach to a stuck page. */
export function devToolsOf(page: Page): DevTools | undefined {
  if (page.context().browser()?.browserType().name() !== "chromium") return undefined;
  const { delegate } = implOf<{ delegate: { _mainFrameSession?: { _client?: DevTools } } }>(page);
  const client = delegate._mainFrameSession?._client;
  if (!client) throw new MissingInternalsError(["CRPage._mainFrameSession._client"]);
  return client;
}

interface NetworkEvent {
  requestId: string;
  type?: string;
  frameId?: string;
  dataLength: number;
}

/**
 * Tells when the page's document outgrows an output, so that an endless one is stopped before it fills the browser.
 * It listens to what Chromium tells Playwright anyway. Other engines say nothing until a body has ended.
 */
export function onOversizedPage(page: Page, listener: () => void): void {
  const mainFrameId = implOf<{ _id: string }>(page.mainFrame())._id;
  const devTools = devToolsOf(page);
  let document = { requestId: "", bytes: 0 };
  devTools?.on<NetworkEvent>("Network.responseReceived", ({ requestId, type, frameId }) => {
    if (type === "Document" && frameId === mainFrameId) document = { requestId, bytes: 0 };
  });
  devTools?.on<NetworkEvent>("Network.dataReceived", ({ requestId, dataLength }) => {
    if (requestId !== document.requestId) return;
    document.bytes += dataLength;
    if (document.bytes > LIMITS.outputBytes) listener();
  });
}
