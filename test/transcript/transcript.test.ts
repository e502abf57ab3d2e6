import { readdirSync } from "node:fs";
import type { Socket } from "node:net";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test, vi } from "vitest";
import { discoverEngines } from "../../pool/browser-node/browsers/discover.ts";
import { findProgram } from "../../pool/browser-node/browsers/engines/executables.ts";
import { createRig, type Rig, TEST_DATA_DIR } from "../../pool/browser-node/browsers/testing/rig.ts";
import type { ContextLease } from "../../pool/browser-node/browsers/types.ts";
import { CAPTION_BYTES } from "../../pool/browser-node/content/caption-tracks.ts";
import { openEgress } from "../../pool/browser-node/network/egress/egress.ts";
import { Route } from "../../pool/browser-node/network/egress/route.ts";
import { EgressRules } from "../../pool/browser-node/network/egress/rules.ts";
import { readTranscript } from "../../pool/browser-node/page/outputs/transcript/transcript.ts";
import { parseAllowList } from "../../protocol/address-policy.ts";
import { makeTempDir, removeDir, type Site, startSite, until } from "../support/index.ts";
import { useSharedStack } from "../support/shared-stack.ts";
import { tierOf } from "../support/tiers.ts";

const engines = await discoverEngines({ engine: "auto", dataDir: TEST_DATA_DIR });
const hasYtDlp = Boolean(await findProgram(["yt-dlp"]));
const tempDir = makeTempDir();
const stack = await useSharedStack();

const vtt = (text) => ({
  headers: { "content-type": "text/vtt" },
  body: `WEBVTT\n\n00:01.000 --> 00:02.500\n${text}\n`,
});
const track = (src, language = "en", more = "") => `<track src="${src}" srclang="${language}" ${more}>`;
const video = (...tracks) => `<title>Talk</title><video src="/talk.mp4" preload="none">${tracks.join("")}</video>`;
const TWO_LANGUAGES = video(track("/de.vtt", "de"), track("/en.vtt", "en", "default"));

let site: Site;
/** A second fixture port, which is not on the allow list. */
let forbidden: Site;

beforeAll(async () => {
  site = await startSite({ "/en.vtt": vtt("Hello <b>there</b>"), "/de.vtt": vtt("Grüß dich") });
  forbidden = await startSite({ "*": vtt("Private") });
});
afterEach(() => {
  vi.unstubAllEnvs();
  expect(forbidden.connections).toHaveLength(0);
  expect(readdirSync(tempDir)).toEqual([]);
});
afterAll(async () => {
  await Promise.all([site.stop(), forbidden.stop()]);
  removeDir(tempDir);
});

/** Gives a function that opens a page behind a real egress proxy, and reads its transcript. */
function useBrowser(engine) {
  let rig: Rig;
  let lease: ContextLease;
  beforeAll(async () => {
    rig = createRig(engine, { openEgress });
    lease = await rig.lease();
    lease.egress.bind(new Route(new EgressRules(parseAllowList(site.host))));
  });
  afterAll(() => rig.close());
  return async (route, { path = "/watch", ...options } = {}) => {
    const { page, egress } = lease;
    site.routes["/watch"] = route;
    await page.goto(site.url + path);
    return readTranscript({
      page,
      proxyServer: egress.server,
      signal: new AbortController().signal,
      tempDir,
      ...options,
    });
  };
}

describe.skipIf(!hasYtDlp)("with yt-dlp", () => {
  const read = useBrowser(engines.find(({ offer }) => offer.name === "chromium"));
  /** The browser gets a page without a video, and yt-dlp, which asks second, gets the route. */
  const secondTime = (route) => {
    let visits = 0;
    return (...args) => (++visits === 1 ? "<p>No video" : route(...args));
  };

  test("reads timed text in the locale's language", async () => {
    expect(await read(TWO_LANGUAGES, { locale: "de-AT", path: "/watch?--exec=$(id)#t=1" })).toEqual({
      source: "yt-dlp",
      language: "de",
      text: "Grüß dich",
      cues: [{ startMs: 1000, endMs: 2500, text: "Grüß dich" }],
    });
  });

  test("leaves a track that a script fills to the page", async () => {
    const script = `document.querySelector("video").addTextTrack("captions").addCue(new VTTCue(0, 1, "Scripted"))`;
    expect(await read(`${video()}<script>${script}</script>`)).toMatchObject({ source: "page", text: "Scripted" });
  });

  test("obeys the address policy for captions and for redirects of any scheme", async () => {
    expect(await read(video(track(`${forbidden.url}/en.vtt`)))).toBeNull();
    for (const scheme of ["http", "ftp"]) {
      const redirect = vi.fn(() => ({ status: 302, headers: { location: `${scheme}://${forbidden.host}/talk` } }));
      expect(await read(secondTime(redirect))).toBeNull();
      expect(redirect).toHaveBeenCalled();
    }
  });

  test("is killed by the signal", async () => {
    const stop = new AbortController();
    let socket: Socket;
    const hang = (request) => {
      socket = request.socket;
      stop.abort(new Error("Cancelled"));
    };
    await expect(read(secondTime(hang), { signal: stop.signal })).rejects.toThrow("Cancelled");
    await until(() => socket.destroyed);
  });
});

for (const engine of engines) {
  describe(`without yt-dlp, on ${engine.offer.name}`, tierOf(engine.offer.name), () => {
    const read = useBrowser(engine);
    beforeEach(() => void vi.stubEnv("PATH", tempDir));

    test("prefers the locale, then the default track", async () => {
      expect(await read(TWO_LANGUAGES)).toEqual({
        source: "page",
        language: "en",
        text: "Hello there",
        cues: [{ startMs: 1000, endMs: 2500, text: "Hello there" }],
      });
      expect(await read(TWO_LANGUAGES, { locale: "de-DE" })).toMatchObject({ language: "de", text: "Grüß dich" });
    });

    test("reads SRT in UTF-16, behind a cookie, in a shadow root in a frame", async () => {
      const body = Buffer.from("\ufeff1\r\n00:00:01,000 --> 00:00:02,000\r\nこんにちは\r\n", "utf16le");
      site.routes["/ja.srt"] = ({ headers }) => (headers.cookie === "member=1" ? { body } : { status: 403 });
      site.routes["/player"] = {
        headers: { "set-cookie": "member=1" },
        body: `<div><template shadowrootmode="open">${video(track("/ja.srt", "ja"))}</template></div>`,
      };
      expect(await read('<iframe src="/player"></iframe>')).toMatchObject({ language: "ja", text: "こんにちは" });
    });

    test("passes over chapters, missing files and oversized ones", async () => {
      site.routes["/huge.vtt"] = vtt("a".repeat(CAPTION_BYTES));
      const page = video(
        track("/en.vtt", "en", 'kind="chapters"'),
        track("/gone.vtt"),
        track("/huge.vtt"),
        track("/de.vtt", "de"),
      );
      expect((await read(page)).language).toBe("de");
    });

    test("gives null for a page without captions", async () => {
      expect(await read(video())).toBeNull();
    });
  });
}

test("a task gives a transcript in its locale", async () => {
  site.routes["/watch"] = TWO_LANGUAGES;
  const account = await stack.createAccount();
  const task = await account.run({
    url: `${site.url}/watch`,
    outputs: ["transcript"],
    locale: "de-DE",
    timeoutMs: 90_000,
  });
  expect(task.result.transcript).toMatchObject({ source: hasYtDlp ? "yt-dlp" : "page", text: "Grüß dich" });
});
