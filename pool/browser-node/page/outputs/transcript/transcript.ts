import type { Page } from "playwright-core";
import { byPreference, type Track, type Transcript } from "../../../content/caption-tracks.ts";
import { ignore, unlessAborted } from "../../../support/waiting.ts";
import type { Connection } from "./download.ts";
import { pageTracks } from "./page-tracks.ts";
import { ytDlpTracks } from "./yt-dlp-tracks.ts";

/** Leaves time for the page's own tracks within a task's default deadline. */
const YT_DLP_MS = 20_000;
const TRACKS_TRIED = 3;

export interface TranscriptRequest extends Connection {
  page: Page;
  /** Where yt-dlp gets a folder of its own for as long as it runs. */
  tempDir: string;
  /** Captions in this language are preferred. */
  locale?: string;
}

async function readBest(source: Transcript["source"], tracks: Track[], locale?: string): Promise<Transcript | null> {
  for (const { language, read } of byPreference(tracks, locale).slice(0, TRACKS_TRIED)) {
    const cues = await read().catch(ignore);
    if (cues?.length) return { source, language, text: cues.map((cue) => cue.text).join("\n"), cues };
  }
  return null;
}

/** The captions of a page's video, or null if it has none. Rejects with the signal's reason. */
export async function readTranscript(request: TranscriptRequest): Promise<Transcript | null> {
  const { page, proxyServer, signal, tempDir, locale } = request;
  const limited = { proxyServer, signal: AbortSignal.any([signal, AbortSignal.timeout(YT_DLP_MS)]) };
  const found = await readBest("yt-dlp", await ytDlpTracks(page.url(), limited, tempDir).catch(() => []), locale);
  signal.throwIfAborted();
  if (found) return found;
  const reading = pageTracks(page, { proxyServer, signal }).then((tracks) => readBest("page", tracks, locale));
  return unlessAborted(reading, signal);
}
