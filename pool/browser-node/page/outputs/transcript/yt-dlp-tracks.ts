import { z } from "zod";
import { type Cue, primaryLanguage, type Track } from "../../../content/caption-tracks.ts";
import { inThread } from "../../../content/thread-pool.ts";
import { type Connection, downloadCaptions } from "./download.ts";
import { askYtDlp } from "./yt-dlp-process.ts";

const text = z.string().nullish();
const fileSchema = z.object({ ext: text, url: text, data: text, protocol: text });
type CaptionFile = z.infer<typeof fileSchema>;

const byLanguageSchema = z.record(z.string(), z.array(fileSchema)).nullish();
const videoSchema = z.object({
  language: text,
  subtitles: byLanguageSchema,
  automatic_captions: byLanguageSchema,
  http_headers: z.record(z.string(), z.string()).nullish(),
});
/** A page with several videos comes as a playlist. */
const answerSchema = videoSchema.extend({ entries: z.array(videoSchema.nullable()).nullish() });

/** A file of an unknown kind may still be one of the two, as when a script serves it. */
function bestFile(files: CaptionFile[]): CaptionFile | undefined {
  const whole = files.filter(
    ({ url, data, protocol }) => data || (/^https?:/.test(url ?? "") && /^http/.test(protocol ?? "http")),
  );
  return whole.find(({ ext }) => ext === "vtt") ?? whole.find(({ ext }) => ext === "srt") ?? whole[0];
}

export async function ytDlpTracks(pageUrl: string, connection: Connection, tempDir: string): Promise<Track[]> {
  const json = /^https?:/.test(pageUrl) && (await askYtDlp(new URL(pageUrl), connection, tempDir));
  if (!json) return [];
  const answer = answerSchema.parse(JSON.parse(json));
  const video = answer.entries?.[0] ?? answer;
  const tracksOf = (listed: typeof video.subtitles, basePriority: number): Track[] =>
    Object.entries(listed ?? {}).flatMap(([tag, files]) => {
      const file = bestFile(files);
      if (!file || tag === "live_chat") return [];
      const language = tag === "und" ? null : tag.replace(/-orig$/, "");
      const isSpoken = tag.endsWith("-orig") || primaryLanguage(tag) === primaryLanguage(video.language);
      const read = async (): Promise<Cue[]> => {
        const { data, url } = file;
        const bytes = data
          ? Buffer.from(data)
          : await downloadCaptions(url ?? "", video.http_headers ?? {}, connection);
        return inThread("captions", { bytes, language }, connection.signal);
      };
      return { language, priority: basePriority + (isSpoken ? 2 : Number(primaryLanguage(tag) === "en")), read };
    });
  return [...tracksOf(video.subtitles, 3), ...tracksOf(video.automatic_captions, 0)];
}
