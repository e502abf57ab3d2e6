import { setTimeout as sleep } from "node:timers/promises";
import type { Download } from "playwright-core";
import { FailureError } from "../../../protocol/errors.ts";
import { LIMITS } from "../../../protocol/limits.ts";
import type { Artifact } from "../../../protocol/outputs.ts";
import { partialPaths } from "../browsers/bounds/download-files.ts";
import { readBrowserFile } from "../browsers/folders.ts";
import { type Route, targetOf } from "../network/egress/route.ts";
import { actionFailed, tooLarge } from "../support/failures.ts";
import { sizeOf } from "../support/scratch.ts";
import { withoutFragment } from "../support/urls.ts";
import { ignore, unlessAborted, within } from "../support/waiting.ts";
import type { ArtifactSink } from "./artifacts.ts";

/** Beyond either of these, the oldest files are deleted. */
const KEPT_FILES = 20;
const KEPT_BYTES = 2 * LIMITS.outputBytes;
const SIZE_CHECK_MS = 100;
const START_CHECK_MS = 10;
const CANCEL_MS = 500;

const CONTENT_TYPES: Record<string, string> = {
  csv: "text/csv",
  docx: "application/vnd.openxmlformats-officedocument.wordprocessingml.document",
  gif: "image/gif",
  jpeg: "image/jpeg",
  jpg: "image/jpeg",
  json: "application/json",
  pdf: "application/pdf",
  png: "image/png",
  txt: "text/plain",
  xlsx: "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
  zip: "application/zip",
};

interface Entry {
  download: Download;
  bytes: number;
  wasCollected?: true;
  /** The file's path, or why there is none. */
  ended: Promise<string | FailureError>;
}

const nameOf = (download: Download): string => `"${download.suggestedFilename().slice(0, 100)}"`;

const brokeOff = (download: Download): FailureError =>
  actionFailed("download_failed", `The download of ${nameOf(download)} broke off.`);

function discard(download: Download): void {
  download
    .cancel()
    .then(() => download.delete())
    .catch(ignore);
}

/** The files that a context's pages have downloaded. They stay in the browser's folder until they are asked for. */
export class Downloads {
  readonly #entries = new Set<Entry>();
  readonly #route: Route;
  #arrival = Promise.withResolvers<void>();
  #unseen = false;

  constructor(route: Route) {
    this.#route = route;
  }

  add(download: Download): void {
    // Following it throws once its context has closed, and nobody may ever ask for it.
    const ended = this.#follow(download, (bytes) => this.#grown(entry, bytes)).catch(() => brokeOff(download));
    const entry: Entry = { download, bytes: 0, ended };
    this.#entries.add(entry);
    this.#grown(entry, 0);
    this.#unseen = true;
    this.#arrival.resolve();
  }

  /** Every kept file, once all are complete. One that failed is reported once. */
  async collect(sink: ArtifactSink, startWaitMs: number, signal: AbortSignal): Promise<Artifact[]> {
    if (!this.#unseen) await within(this.#arrival.promise, startWaitMs);
    this.#unseen = false;
    this.#arrival = Promise.withResolvers();
    const artifacts: Artifact[] = [];
    for (const entry of this.#entries) {
      const path = await unlessAborted(entry.ended, signal);
      if (!this.#entries.has(entry)) continue;
      if (path instanceof FailureError) {
        this.#entries.delete(entry);
        throw path;
      }
      entry.wasCollected = true;
      const name = entry.download.suggestedFilename();
      const extension = name.split(".").at(-1)?.toLowerCase() ?? "";
      const contentType = Object.hasOwn(CONTENT_TYPES, extension) ? CONTENT_TYPES[extension] : undefined;
      artifacts.push(
        sink.add(await readBrowserFile(path), { name, contentType: contentType ?? "application/octet-stream" }),
      );
    }
    return artifacts;
  }

  has(url: string): boolean {
    return this.#latest(url) !== undefined;
  }

  wasCollected(url: string): boolean {
    return this.#latest(url)?.wasCollected ?? false;
  }

  /** The file that came from a URL, or undefined if no such download starts in time. */
  async read(url: string, startWaitMs: number, signal: AbortSignal): Promise<Buffer | undefined> {
    const endsAt = performance.now() + startWaitMs;
    while (!this.has(url) && performance.now() < endsAt) await sleep(START_CHECK_MS, undefined, { signal });
    const entry = this.#latest(url);
    const path = entry && (await unlessAborted(entry.ended, signal));
    if (path instanceof FailureError) throw path;
    return path === undefined ? undefined : readBrowserFile(path);
  }

  #latest(url: string): Entry | undefined {
    return [...this.#entries].findLast(({ download }) => withoutFragment(download.url()) === withoutFragment(url));
  }

  #grown(entry: Entry, bytes: number): void {
    entry.bytes = bytes;
    let total = [...this.#entries].reduce((sum, kept) => sum + kept.bytes, 0);
    for (const oldest of this.#entries) {
      if (this.#entries.size <= KEPT_FILES && total <= KEPT_BYTES) break;
      this.#entries.delete(oldest);
      total -= oldest.bytes;
      discard(oldest.download);
    }
  }

  async #follow(download: Download, onComplete: (bytes: number) => void): Promise<string | FailureError> {
    let partials: string[] | undefined;
    const ending = download.path().catch(() => null);
    for (;;) {
      const path = await within(ending, SIZE_CHECK_MS);
      if (path === null) return brokeOff(download);
      partials = path ? [path] : (partials ?? (await partialPaths(download)));
      const bytes = Math.max(...(await Promise.all(partials.map(sizeOf))));
      if (bytes > LIMITS.outputBytes) {
        discard(download);
        if (!(await within(Promise.allSettled([ending]), CANCEL_MS)))
          this.#route.cut(targetOf(new URL(download.url())));
        return tooLarge(`download ${nameOf(download)}`);
      }
      if (path === undefined) continue;
      onComplete(bytes);
      return path;
    }
  }
}
