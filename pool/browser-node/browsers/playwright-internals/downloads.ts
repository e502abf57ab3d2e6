import { randomUUID } from "node:crypto";
import { renameSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Browser } from "playwright-core";
import { implOf } from "./impl.ts";

interface DownloadEvent {
  context: string;
  url: string;
  navigation: string | null;
  filepath?: string | null;
}

interface Transport {
  onmessage(message: { method?: string; params: DownloadEvent }): void;
}

/** No public API leads there. The contract suite fails if Playwright moves it. */
function transportOf(browser: Browser): Transport {
  return implOf<{ _connection: { _transport: Transport } }>(browser)._connection._transport;
}

/**
 * Playwright ignores a download that no navigation began, and looks for the others under their navigation's id, while
 * Firefox saves them under the site's name. Either way it could neither read the file nor delete it.
 */
export function trackDownloads(browser: Browser): void {
  const transport = transportOf(browser);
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
