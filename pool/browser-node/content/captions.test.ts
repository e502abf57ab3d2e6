import { expect, test } from "vitest";
import { parseCaptions } from "./captions.ts";

const parse = (file, language = null) => parseCaptions(Buffer.from(file), language);
const texts = (file, language = null) => parse(file, language).map((cue) => cue.text);

const SRT = "1\n00:00:01,000 --> 00:00:02,500\nCafé “one”\nand more\n\n2\n01:00:03,000 --> 01:00:04,000\n1984\n";
const CUES = [
  { startMs: 1000, endMs: 2500, text: "Café “one” and more" },
  { startMs: 3_603_000, endMs: 3_604_000, text: "1984" },
];

test.each([
  ["as it is", SRT],
  ["with a byte-order mark", `\ufeff${SRT}`],
  ["with CRLF", SRT.replaceAll("\n", "\r\n")],
  ["with CR", SRT.replaceAll("\n", "\r")],
  ["with CRLF converted twice", SRT.replaceAll("\n", "\r\r\n")],
  ["in UTF-16", Buffer.from(`\ufeff${SRT}`, "utf16le")],
  ["in big-endian UTF-16", Buffer.from(`\ufeff${SRT}`, "utf16le").swap16()],
  ["in UTF-16 without a mark", Buffer.from(SRT, "utf16le")],
  ["in Windows-1252", Buffer.from(SRT.replace("“", "\x93").replace("”", "\x94"), "latin1")],
  ["with spaces at line ends", SRT.replaceAll("\n", " \n")],
  ["without blank lines", SRT.replace("\n\n", "\n")],
  ["with a blank line after each", SRT.replaceAll("\n", "\n\n")],
  ["without numbers", SRT.replace(/^\d\n/gm, "")],
  ["with loose times", SRT.replace("00:00:01,000 --> 00:00:02,500", "0:0:1-->00:02.5 X1:40 X2:600")],
  ["with styles", SRT.replace("Café", '{\\an8}<font color="#fff"><I>Caf&eacute;</I></font>')],
  ["with an end-of-file mark", `${SRT}\x1a`],
])("reads SRT %s", (_, file) => expect(parse(file)).toEqual(CUES));

test("takes a legacy code page from the track's language", () => {
  const file = Buffer.from("1\n00:00:01,000 --> 00:00:02,000\n\xcf\xf0\xe8\xe2\xe5\xf2", "latin1");
  expect(texts(file, "ru-RU")).toEqual(["Привет"]);
});

test("reads WebVTT without its headers, notes, names, settings and markup", () => {
  const file = `WEBVTT - a talk\nKind: captions\n\nSTYLE\n::cue { color: red }\n
later\n00:05.000 --> 00:06.000\n<ruby>漢<rt>kan</rt></ruby> 1 < 2 &amp;&nbsp;3 > 2\n\nNOTE not speech\n
intro\n00:01.000 --> 00:02.000 align:start\n<v.loud Ann>&lt;b&gt; is <c.red>bold</c></v>\n
00:03.000 --> 00:04.000\n\nempty\n00:07.000 --> 00:08.000\nEnd`;
  expect(texts(file)).toEqual(["<b> is bold", "漢 1 < 2 & 3 > 2", "End"]);
});

test("gives each line of rolling captions once, and keeps words that are said again", () => {
  const file = `WEBVTT\n
00:00.000 --> 00:02.000\n \nhello<00:00:00.500><c> there</c>\n
00:02.000 --> 00:02.010\nhello there\n \n
00:02.010 --> 00:04.000\nhello there\nall<00:00:03.000><c> of you</c>\n
00:04.000 --> 00:04.010\nall of you\n \n
00:09.000 --> 00:10.000\nall of you\n`;
  expect(parse(file)).toEqual([
    { startMs: 0, endMs: 2010, text: "hello there" },
    { startMs: 2010, endMs: 4010, text: "all of you" },
    { startMs: 9000, endMs: 10_000, text: "all of you" },
  ]);
});

test.each(["", "WEBVTT", "<!doctype html><!-- a page -->Not found"])("finds no cues in %j", (file) => {
  expect(parse(file)).toEqual([]);
});
