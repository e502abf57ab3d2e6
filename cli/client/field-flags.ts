// Flags that set fields of a task or a session. An entry is all that a new one needs.
import { type Command, InvalidArgumentError, Option } from "commander";
import { isRecord } from "../../protocol/json-text.ts";
import { commaList, decimal, repeated, wholeNumber } from "./define.ts";
import { CommandError } from "./exit.ts";

export type Fields = Record<string, unknown>;

/**
 * `field` is a path such as `screenshot.clip`. `read` takes each use of the flag, and `finish` what they add up to.
 * An object is merged into what is there.
 */
type FieldFlag = [
  flags: string,
  field: string,
  description: string,
  read?: (text: string, earlier: never) => unknown,
  finish?: (texts: string[]) => unknown,
];
/** By their heading in the help. */
export type FieldFlags = Record<string, FieldFlag[]>;

function size(text: string): Fields {
  const [, width, height] = /^(\d+) ?[x×,] ?(\d+)$/i.exec(text) ?? [];
  if (!width) throw new InvalidArgumentError("It must be a width and a height, such as 1280x720.");
  return { width: Number(width), height: Number(height) };
}

function rectangle(text: string): Fields {
  const [x, y, width, height, more] = commaList(text).map(decimal);
  if (height === undefined || more !== undefined) throw new InvalidArgumentError("It must be x,y,width,height.");
  return { x, y, width, height };
}

const pairs =
  (flag: string, separator: string) =>
  (texts: string[]): Fields =>
    Object.fromEntries(
      texts.map((text) => {
        const at = text.indexOf(separator);
        if (at < 1) throw new CommandError(`${flag} takes a name, then "${separator}", then its value.`);
        return [text.slice(0, at).trim(), text.slice(at + 1).trim()];
      }),
    );

export const BROWSER_FLAGS: FieldFlags = {
  "Browser:": [
    ["--wait-until <event>", "waitUntil", "load, domcontentloaded, networkidle or settled"],
    ["-H, --header <name: value>", "headers", "a request header; repeat for more", repeated, pairs("--header", ":")],
    [
      "--cookie <header>",
      "cookies",
      'cookies for the page\'s site, such as "sid=abc; lang=en"',
      repeated,
      (texts) => texts.join("; "),
    ],
    ["--profile <name>", "profile", "use a profile's identity, cookies and proxies"],
    ["--proxy <proxy>", "proxy", "such as http://user:pass@host:port"],
    ["--viewport <size>", "viewport", "such as 1280x720", size],
    ["--device-scale-factor <number>", "viewport.deviceScaleFactor", "such as 2", decimal],
    ["--mobile", "viewport.mobile", "lay pages out as a phone does (default viewport: 390x844)"],
    ["--color-scheme <scheme>", "colorScheme", "light, dark or no-preference"],
    ["--block <list>", "block", "do not load these, of image, font and media", commaList],
    ["--engine <name>", "engine", "camoufox, chromium or firefox"],
    ["--pool <name>", "pool", "the pool of nodes to run in"],
  ],
};

export const TASK_FLAGS: FieldFlags = {
  "Task:": [
    [
      "-o, --outputs <list>",
      "outputs",
      "such as html, text, links, meta, console, network, screenshot or pdf (default: markdown)",
      commaList,
    ],
    ["-m, --mode <mode>", "mode", "browser, http or auto (default: browser)"],
    [
      "--extract <name=selector>",
      "extract",
      "read an element's text; repeat for more",
      repeated,
      pairs("--extract", "="),
    ],
    ["--wait-for <selector>", "waitFor.selectors", "wait for an element, by CSS or XPath", (text) => [text]],
    ["--timeout-ms <ms>", "timeoutMs", "how long a page may take (default: 30000)", wholeNumber],
  ],
  "Markdown:": [
    ["--main-content", "markdown.mainContent", "drop navigation, headers, footers and the like"],
    ["--include <selector>", "markdown.include", "keep only these parts; repeat for more", repeated],
    ["--exclude <selector>", "markdown.exclude", "drop these parts; repeat for more", repeated],
    ["--no-links", "markdown.links", "leave out link targets"],
    ["--no-images", "markdown.images", "leave out images"],
    ["--max-pages <count>", "document.maxPages", "read only the first pages of a PDF", wholeNumber],
  ],
  "Screenshots:": [
    ["--full-page", "screenshot.fullPage", "take the whole page"],
    ["--clip <x,y,width,height>", "screenshot.clip", "take only this area", rectangle],
    ["--omit-background", "screenshot.omitBackground", "leave a page without a background transparent"],
  ],
  "PDFs:": [
    ["--paper <format>", "pdf.format", "such as A4 or Letter"],
    ["--paper-width <length>", "pdf.width", "such as 10cm, in place of --paper"],
    ["--paper-height <length>", "pdf.height", "such as 15cm"],
    ["--landscape", "pdf.landscape", "turn the paper sideways"],
    ["--print-background", "pdf.printBackground", "print background colours and images"],
    ["--scale <number>", "pdf.scale", "from 0.1 to 2", decimal],
    ["--page-ranges <ranges>", "pdf.pageRanges", "such as 1-5,8"],
    ["--header-template <html>", "pdf.headerTemplate", "printed at the top of each page"],
    ["--footer-template <html>", "pdf.footerTemplate", "printed at the bottom of each page"],
    ["--media <type>", "pdf.media", "the styles to use: print or screen"],
  ],
  ...BROWSER_FLAGS,
};

export const SESSION_FLAGS: FieldFlags = {
  "Session:": [
    ["--idle-timeout-ms <ms>", "idleTimeoutMs", "close after this long without use (default: 300000)", wholeNumber],
    ["--max-duration-ms <ms>", "maxDurationMs", "close after this long in any case (default: 3600000)", wholeNumber],
    ["--trace", "trace", "record a Playwright trace"],
  ],
  ...BROWSER_FLAGS,
};

export function addFieldFlags(command: Command, groups: FieldFlags): Command {
  for (const [heading, entries] of Object.entries(groups)) {
    for (const [flags, , description, read] of entries) {
      const option = new Option(flags, description).helpGroup(heading);
      command.addOption(read ? option.argParser(read as (text: string, earlier: unknown) => unknown) : option);
    }
  }
  return command;
}

const merged = (below: unknown, above: unknown): unknown =>
  isRecord(below) && isRecord(above) ? { ...below, ...above } : above;

/** `base` with the flags that were given laid over it. */
export function withFieldFlags(base: Fields, groups: FieldFlags, given: object): Fields {
  const fields = { ...base };
  for (const [flags, path, , , finish] of Object.values(groups).flat()) {
    const option = new Option(flags);
    const read = (given as Fields)[option.attributeName()];
    if (read === undefined || (option.negate && read)) continue;
    const value = finish ? finish(read as string[]) : read;
    const [name = "", inner] = path.split(".");
    fields[name] = merged(fields[name], inner ? { [inner]: value } : value);
  }
  const { viewport } = fields;
  if (isRecord(viewport) && !("width" in viewport || "height" in viewport)) {
    fields.viewport = {
      ...(viewport.mobile ? { width: 390, height: 844 } : { width: 1280, height: 720 }),
      ...viewport,
    };
  }
  return fields;
}
