import { randomUUID } from "node:crypto";
import { renameSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Browser, BrowserContext, Download } from "playwright-core";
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

/**
 * Over BiDi, Playwright ignores a download that no navigation began, and looks for the others under their navigation's
 * id, while Firefox saves them under the site's name. Either way it could neither read the file nor delete it.
 */
export function trackDownloads(browser: Browser): void {
  const transport = implOf<{ _connection: { _transport: Transport } }>(browser)._connection._transport;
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

/** Where the browser writes a download. `Download.path` tells only once it is complete. */
export const downloadPath = (download: Download): string =>
  implOf<{ _localPath: string }>((download as unknown as { _artifact: object })._artifact)._localPath;

/** By default Playwright records into the system's temp folder and the browser's, where the files outlive the job. */
export function setTraceFolder(context: BrowserContext, folder: string): void {
  implOf<{ tracing: { _precreatedTracesDir: string } }>(context).tracing._precreatedTracesDir = folder;
  Object.assign(context.tracing, { _tracesDir: folder });
}
