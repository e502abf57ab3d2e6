import type { Frame, Page } from "playwright-core";
import { CAPTION_BYTES, type Cue, type Track } from "../../../content/caption-tracks.ts";
import { inThread } from "../../../content/thread-pool.ts";
import { ignore, within } from "../../../support/waiting.ts";
import type { Dom } from "../../dom.ts";
import { loadedSubframes, runInFrame } from "../../in-page.ts";
import { type Connection, downloadCaptions } from "./download.ts";

const FRAME_ANSWER_MS = 5000;
const LOAD_MS = 10_000;

interface Listed {
  mediaIndex: number;
  trackIndex: number;
  language: string;
  /** Empty for a track that a script fills. */
  src: string;
  isChosen: boolean;
}

/** Runs in the page. */
function listTracks(dom: Dom): Listed[] {
  const listed = (dom.queryAll("video, audio") as HTMLMediaElement[]).flatMap((media, mediaIndex) =>
    Array.from(media.textTracks ?? []).flatMap((track, trackIndex) => {
      if (track.kind !== "subtitles" && track.kind !== "captions") return [];
      const element = Array.from(media.querySelectorAll("track")).find((child) => child.track === track);
      const [language, src] = [track.language.slice(0, 35), element?.src ?? ""];
      return { mediaIndex, trackIndex, language, src, isChosen: element?.default ?? track.mode === "showing" };
    }),
  );
  return listed.slice(0, 200);
}

/** Runs in the page, so that its cookies are sent and its blob: addresses work. Gives base64. */
async function fetchFile(_: Dom, { src, limitBytes }: { src: string; limitBytes: number }): Promise<string> {
  const response = await fetch(src);
  const blob = await response.blob();
  if (!response.ok || blob.size > limitBytes) return "";
  const reader = new FileReader();
  await new Promise((resolve) => {
    reader.addEventListener("loadend", resolve);
    reader.readAsDataURL(blob);
  });
  return String(reader.result).split(",").at(-1) ?? "";
}

/** Runs in the page. A track has no cues while it is disabled, so it is switched on unseen for a moment. */
async function loadCues(dom: Dom, wanted: Listed & { limitBytes: number; waitMs: number }): Promise<Cue[]> {
  const media = dom.queryAll("video, audio")[wanted.mediaIndex] as HTMLMediaElement;
  const track = media.textTracks[wanted.trackIndex] as TextTrack;
  const element = Array.from(media.querySelectorAll("track")).find((child) => child.track === track);
  const { mode } = track;
  if (mode === "disabled") track.mode = "hidden";
  const endsAt = Date.now() + wanted.waitMs;
  while (element?.src && element.readyState < element.LOADED && Date.now() < endsAt) {
    await new Promise((resolve) => setTimeout(resolve, 25));
  }
  const cues = Array.from(track.cues ?? [], (cue) => ({
    startMs: Math.round(cue.startTime * 1000),
    endMs: Math.round((Number.isFinite(cue.endTime) ? cue.endTime : cue.startTime) * 1000),
    text: (cue as VTTCue).text ?? "",
  }));
  track.mode = mode;
  return JSON.stringify(cues).length > wanted.limitBytes ? [] : cues;
}

async function readTrack(frame: Frame, listed: Listed, connection: Connection): Promise<Cue[]> {
  const { src, language } = listed;
  const request = { ...listed, limitBytes: CAPTION_BYTES, waitMs: LOAD_MS / 2 };
  const parse = (bytes: Uint8Array): Promise<Cue[]> => inThread("captions", { bytes, language }, connection.signal);
  // The file comes first, because the browser itself reads only strict WebVTT in UTF-8.
  const ways = [
    async () => (src ? parse(Buffer.from(await runInFrame(frame, fetchFile, request), "base64")) : []),
    async () => inThread("cues", await runInFrame(frame, loadCues, request), connection.signal),
    async () => (/^https?:/.test(src) ? parse(await downloadCaptions(src, {}, connection)) : []),
  ];
  for (const way of ways) {
    const cues = await within(way(), LOAD_MS).catch(ignore);
    if (cues?.length) return cues;
  }
  return [];
}

export async function pageTracks(page: Page, connection: Connection): Promise<Track[]> {
  const tracksOf = async (frame: Frame): Promise<Track[]> => {
    const found = await within(runInFrame(frame, listTracks, null), FRAME_ANSWER_MS).catch(ignore);
    return (found ?? []).map((listed) => ({
      language: listed.language || null,
      priority: Number(listed.isChosen),
      read: () => readTrack(frame, listed, connection),
    }));
  };
  return (await Promise.all([page.mainFrame(), ...loadedSubframes(page)].map(tracksOf))).flat();
}
