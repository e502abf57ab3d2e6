import { randomUUID } from "node:crypto";
import { renameSync } from "node:fs";
import { basename, join } from "node:path";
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
  type Impl = { _connection: { _transport: Transport }; options: { downloadsPath: string } };
  const { _connection: connection, options } = implOf<Impl>(browser);
  const transport = connection._transport;
  const inDownloads = (path: string): string => join(options.downloadsPath, basename(path));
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
          renameSync(inDownloads(params.filepath), inDownloads(params.navigation));
      } catch {
        // Whoever reads the download gets the error.
      }
    }
    dispatch(message);
  };
}

type DownloadCreated = (page: object, id: string, url: string, suggestedName?: string, fileName?: string) => void;

/** The browser names a download's file, which the node then reads and deletes with rights that the browser lacks. */
export function refuseStrayDownloads(browser: Browser): void {
  const impl = implOf<{ downloadCreated: DownloadCreated }>(browser);
  const created = impl.downloadCreated.bind(impl);
  impl.downloadCreated = (page, id, url, suggestedName, fileName) => {
    const name = fileName ?? id;
    if (name === basename(name) && !/^\.*$/.test(name)) created(page, id, url, suggestedName, fileName);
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
