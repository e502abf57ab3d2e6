import type { Page } from "playwright-core";
import { LIMITS } from "../../../../protocol/limits.ts";
import { devToolsOf, implOf } from "./impl.ts";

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
