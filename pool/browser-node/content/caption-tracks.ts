import type { z } from "zod";
import type { transcriptSchema } from "../../../protocol/outputs.ts";

export type Transcript = z.infer<typeof transcriptSchema>;
export type Cue = Transcript["cues"][number];

/** Hours of captions with word timings stay well under this. */
export const CAPTION_BYTES = 8 * 1024 * 1024;

/** One set of captions that a video offers. */
export interface Track {
  language: string | null;
  /** Among tracks that suit the locale equally, the highest goes first. */
  priority: number;
  read(): Promise<Cue[]>;
}

export const primaryLanguage = (tag: string | null | undefined): string => tag?.toLowerCase().split(/[-_]/)[0] ?? "";

/** Best first: the locale itself, then its language, then the others. */
export function byPreference(tracks: Track[], locale: string | undefined): Track[] {
  const closeness = ({ language }: Track): number => {
    if (!locale || primaryLanguage(language) !== primaryLanguage(locale)) return 0;
    return language?.toLowerCase() === locale.toLowerCase() ? 2 : 1;
  };
  return tracks.toSorted((a, b) => closeness(b) - closeness(a) || b.priority - a.priority);
}
