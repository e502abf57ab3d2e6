import { anonymizeHost, anonymizeUrl, type HostHasher } from "./sites.ts";
import { anonymizePath, anonymizeWord, isCodeName } from "./words.ts";

// Time stays linear: a repeat in these patterns is bounded, or it consumes what it scanned and cannot fail afterwards.

// biome-ignore lint/suspicious/noControlCharactersInRegex: these are what it removes
const INVISIBLE = /\u001b\[[\d;]{0,20}[a-z]|[\u0000-\u0008\u000b-\u001f\u007f-\u009f\p{Cf}\u2028\u2029]/giu;
const PEM_BLOCK = /-----BEGIN [\s\S]*?(?:-----END [A-Z ]{0,40}-----|(?=\n {2,8}at )|$)/g;
/** A query's bound values and Playwright's call log may span lines: they end where the stack begins. */
const TRAILING_DATA = /\b(params|parameters|bindings|Call log)"?[:=][\s\S]*?(?=\n {2,8}at |$)/gi;
const SECRET_NAME =
  /(pass(?:word|wd|phrase)?|pwd|\bpw|secret|token|cookies?|authorization|credentials?|(?:api|access|private|secret|master)[-_ ]?key|\bkey|signature|(?:session|machine|device)[-_ ]?id)(["']? {0,3}[:=]).*/gi;
const SECRET_PHRASE = /(\b(?:Bearer|Basic|password(?: is| was)?)|--(?:pass|token|secret|key|api-key)) {1,3}\S+/gi;
/** A user's name may have spaces: it runs to the next separator, or else over capitalised words. */
const HOME_FOLDER =
  /(?:[A-Za-z]:)?[\\/]{1,2}(?:home|[Uu]sers)[\\/]{1,2}(?:[^\\/]{1,64}(?=[\\/])|\S+(?: \p{Lu}\p{L}+){0,3})/gu;
const CARD_NUMBER = /\b\d{4}(?:[ -]\d{4}){2,4}\b/g;
const QUOTED = /(?<![\p{L}\p{N}])(["'`])((?:\\.|\1\1|(?!\1).)*)(\1|$)/gu;
const NAMES_CODE = /(?:\(reading|\(setting|property|find module|find package) $/;
const CHUNK_URL = /(?:[a-z][a-z0-9+]{1,15}:\/\/|\b(?:data|blob|mailto|javascript):(?=\S))/i;
const WORD = /[^\s"'`<>()[\]{},;|=]+/g;
const FRAME = /^\s{0,16}at (?:(.{1,200}?) \((.{1,600})\)|(async )?(.{1,600}:\d{1,7}))(?: \{)?$/;

/** Cuts off the punctuation that belongs to the sentence. */
function splitEnding(text: string, punctuation: string): [string, string] {
  let end = text.length;
  while (end > 0 && punctuation.includes(text.charAt(end - 1))) end--;
  return [text.slice(0, end), text.slice(end)];
}

function anonymizeWords(text: string, after: string, hash: HostHasher): string {
  return text.replace(WORD, (match: string, at: number) => {
    const [word, ending] = splitEnding(match, match.endsWith("::") ? "" : ".:!?");
    const following = ending || text.slice(at + match.length, at + match.length + 1) || after;
    return anonymizeWord(word, following, hash) + ending;
  });
}

/** A run of text without spaces, which is as far as a URL, a proxy's password or a value can reach. */
function anonymizeChunk(chunk: string, after: string, hash: HostHasher): string {
  const [body, ending] = splitEnding(chunk, ".,;:!)]}\"'`");
  const urlAt = body.search(CHUNK_URL);
  const head = urlAt < 0 ? body : body.slice(0, urlAt);
  const equals = head.search(/[^=]=[^=]/);
  if (equals >= 0 && !/^\d{1,3}$/.test(body.slice(equals + 2))) {
    return `${anonymizeWords(body.slice(0, equals + 1), "", hash)}=<value>${ending}`;
  }
  if (urlAt >= 0) {
    const url = body.slice(urlAt);
    const safe = url.startsWith("file:") ? anonymizePath(url) : anonymizeUrl(url, hash);
    return anonymizeWords(head, "", hash) + safe + ending;
  }
  const lastAt = body.lastIndexOf("@");
  if ((lastAt > 0 && body.lastIndexOf(":", lastAt) > 0) || /[\p{L}.]\d{0,3}:\d{2,5}:[^:]{1,128}:./u.test(body)) {
    return `<credentials>${ending}`;
  }
  if (lastAt > 0 && !body.includes("node_modules")) return `<email>${ending}`;
  return anonymizeWords(chunk, after, hash);
}

/** Quotes usually hold a customer's data: a selector, typed text, a piece of JSON, an SQL literal. */
function anonymizeQuotes(line: string): string {
  return line.replace(QUOTED, (match: string, quote: string, inner: string, _end: string, at: number) => {
    const isCode = NAMES_CODE.test(line.slice(Math.max(0, at - 16), at)) && /^[\w$@/.:-]{1,80}$/.test(inner);
    const isUrl = /^(?:https?|wss?):\/\/\S+$/.test(inner);
    return inner === "" || isCode || isUrl ? match : `${quote}<text>${quote}`;
  });
}

function anonymizeProse(line: string, hash: HostHasher): string {
  const text = anonymizeQuotes(line.replace(SECRET_NAME, "$1$2 <secret>"))
    .replace(SECRET_PHRASE, "$1 <secret>")
    .replace(HOME_FOLDER, "~")
    .replace(CARD_NUMBER, "<secret>")
    .replace(
      /\b(ENOTFOUND|EAI_AGAIN) ([\w-]{1,63})(?![\w.-])/g,
      (_, code, host) => `${code} ${anonymizeHost(host, hash)}`,
    );
  return text.replace(/\S+/g, (chunk: string, at: number) =>
    anonymizeChunk(chunk, text.slice(at + chunk.length, at + chunk.length + 24), hash),
  );
}

function anonymizeLine(line: string, hash: HostHasher): string {
  const frame = line.length <= 850 && FRAME.exec(line);
  if (!frame) return anonymizeProse(line, hash);
  const [, name, enclosed, prefix = "", bare = ""] = frame;
  const location = enclosed ?? bare;
  let place = location;
  if (/^(?:https?|wss?):/.test(location)) place = anonymizeUrl(location, hash);
  else if (!/^(?:native|index \d{1,6}|<(?:anonymous|path|url)>(?::\d{1,7}){0,2})$/.test(location)) {
    place = anonymizePath(location);
  }
  if (name === undefined) return `    at ${prefix}${place}`;
  return `    at ${isCodeName(name) ? name : "<name>"} (${place})`;
}

/** Ends at a space or a line's end, because half a secret is no longer recognised as one. */
function shorten(text: string, maxLength: number): string {
  if (text.length <= maxLength) return text;
  const end = Math.max(text.lastIndexOf(" ", maxLength - 2), text.lastIndexOf("\n", maxLength - 2), 0);
  return `${text.slice(0, end)} …`;
}

/** A message or a stack without anything that could name a person, a machine, a page or a credential. */
export function anonymizeText(text: string, hash: HostHasher, maxLength = Number.POSITIVE_INFINITY): string {
  const lines = text
    .toWellFormed()
    .replace(INVISIBLE, "")
    .replace(PEM_BLOCK, "<secret>")
    .replace(TRAILING_DATA, "$1: <removed>")
    .split("\n")
    .map((line) => anonymizeLine(shorten(line.trimEnd(), 8192), hash));
  // No one line may push the frames out of a stack.
  return shorten(lines.map((line) => shorten(line, Math.min(maxLength, 1000))).join("\n"), maxLength);
}
