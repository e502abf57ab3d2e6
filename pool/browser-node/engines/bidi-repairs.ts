import { randomUUID } from "node:crypto";
import { renameSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Browser } from "playwright-core";

interface DownloadEvent {
  context: string;
  url: string;
  navigation: string | null;
  filepath?: string | null;
}

/** The parts of Playwright's own BiDi browser that the repairs touch. The contract suite fails if they move. */
interface BidiBrowser {
  _browserSession: {
    send(method: string, params?: { proxy?: { httpProxy?: string; sslProxy?: string } }): Promise<unknown>;
  };
  _connection: { _transport: { onmessage(message: { method?: string; params: DownloadEvent }): void } };
}

/**
 * Playwright registers a context's proxy for plain HTTP only and has no option for more, so HTTPS would skip it.
 * Should this stop working, HTTPS ends at the browser's dead-end proxy: it fails, and does not escape.
 */
function proxyHttpsToo({ _browserSession: session }: BidiBrowser): void {
  const send = session.send.bind(session);
  session.send = (method, params) =>
    method === "browser.createUserContext" && params?.proxy
      ? send(method, { ...params, proxy: { ...params.proxy, sslProxy: params.proxy.httpProxy } })
      : send(method, params);
}

/**
 * Playwright ignores a download that no navigation began, and looks for the others under their navigation's id, while
 * Firefox saves them under the site's name. Either way it could neither read the file nor delete it.
 */
function trackDownloads({ _connection: { _transport: transport } }: BidiBrowser): void {
  const dispatch = transport.onmessage.bind(transport);
  const unnamed: DownloadEvent[] = [];
  transport.onmessage = (message) => {
    const { method, params } = message;
    if (method === "browsingContext.downloadWillBegin" && !params.navigation) {
      params.navigation = randomUUID();
      unnamed.push(params);
    } else if (method === "browsingContext.downloadEnd") {
      const at = unnamed.findIndex(({ context, url }) => context === params.context && url === params.url);
      if (!params.navigation && at >= 0) params.navigation = unnamed.splice(at, 1)[0]?.navigation ?? null;
      try {
        if (params.filepath && params.navigation)
          renameSync(params.filepath, join(dirname(params.filepath), params.navigation));
      } catch {
        // Whoever reads the download gets the error.
      }
    }
    dispatch(message);
  };
}

export function repairBidi(browser: Browser): void {
  const internals = (browser as unknown as { _connection: { toImpl(browser: Browser): BidiBrowser } })._connection;
  const bidi = internals.toImpl(browser);
  proxyHttpsToo(bidi);
  trackDownloads(bidi);
}
