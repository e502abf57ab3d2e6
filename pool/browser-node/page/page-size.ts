import type { Page } from "playwright-core";
import { LIMITS } from "../../../protocol/limits.ts";
import { implOf } from "./internals.ts";

interface DevToolsEvents {
  on(
    name: "Network.responseReceived",
    listener: (event: { requestId: string; type: string; frameId?: string }) => void,
  ): void;
  on(name: "Network.dataReceived", listener: (event: { requestId: string; dataLength: number }) => void): void;
}

/**
 * Tells when the page's document outgrows an output, so that an endless one is stopped before it fills the browser.
 * It listens to what Chromium tells Playwright anyway. Other engines say nothing until a body has ended.
 */
export function onOversizedPage(page: Page, listener: () => void): void {
  type Delegate = { _targetId?: string; _mainFrameSession?: { _client: DevToolsEvents } };
  const { _targetId: mainFrameId, _mainFrameSession: session } = implOf<{ delegate: Delegate }>(page).delegate;
  let document = { requestId: "", bytes: 0 };
  session?._client.on("Network.responseReceived", ({ requestId, type, frameId }) => {
    if (type === "Document" && frameId === mainFrameId) document = { requestId, bytes: 0 };
  });
  session?._client.on("Network.dataReceived", ({ requestId, dataLength }) => {
    if (requestId !== document.requestId) return;
    document.bytes += dataLength;
    if (document.bytes > LIMITS.outputBytes) listener();
  });
}
