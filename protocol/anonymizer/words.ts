import { anonymizeHost, anonymizeUrl, type HostHasher } from "./sites.ts";

// One word at a time. A longer word than this is dropped unread, which bounds what any pattern here can cost.
const MAX_WORD = 256;

const KEY_PREFIX =
  /(?:^|[^a-z0-9])(?:fgn?_|whsec_|gh[pousr]_|github_pat_|glpat-|npm_[a-z0-9]{20}|[spr]k[-_](?:live|test|proj|ant|\w{16})|xox[a-z]-|A[KS]IA[A-Z0-9]{12}|AIza|eyJ)/i;
const ID = /^(?:task|acct|acc|sess|key|node|batch|prof|req)_[0-9a-z]{12,}$/i;
const UUID_OR_MAC = /[0-9a-f]{8}-[0-9a-f]{4}-[0-9a-f]{4}-|(?:[0-9a-f]{2}[:-]){5}[0-9a-f]{2}/i;
const IPV4 = /(?:\d{1,3}[.-]){3}\d{1,3}/;
const IPV6 =
  /(?:^|[^0-9a-z])(?:(?:[0-9a-f]{1,4}:){7}|(?:[0-9a-f]{1,4}(?::[0-9a-f]{1,4}){0,6})?::[0-9a-f:]{0,39}(?![0-9a-z_]))/i;
const NUMBERED_TERM =
  /^(?:\d{1,6}(?:ms|s|[kmg]i?b)|[a-z]{0,24}(?:int|float|utf|base|sha|http|socks|ipv)\d{1,3}[a-z]{0,24})$/i;
const COMMON_TLD = /\.(?:com|org|net|edu|gov|io|co|dev|app|info|biz|xyz|shop|local|internal|example|invalid|onion)$/i;
const CODE_OWNER =
  /^(?:page|frame|locator|browser|browserType|browserContext|context|elementHandle|keyboard|mouse|route|response|request|process|JSON|Promise|Object|Array|Buffer)\.\w+$/;
const SOURCE_FILE = /^[\w@.+/~-]+\.(?:[cm]?[jt]sx?|node|wasm)(?::\d{1,7}){0,2}$/;
const PROJECT_FOLDERS = new Set(["pool", "protocol", "workers", "cli", "infra", "sdk", "dashboard", "dist"]);

function isRandomPiece(piece: string): boolean {
  if (piece.length < 7) return false;
  if (/\d/.test(piece)) return !NUMBERED_TERM.test(piece);
  if (piece.length < 12) return false;
  // Names are made of words; random letters change case too often, or run on too long.
  const humps = piece.match(/[A-Z]?[a-z]+|[A-Z]+(?![a-z])/g) ?? [];
  return /^[a-f]+$/i.test(piece) || piece.length / humps.length < 3 || humps.some((hump) => hump.length > 18);
}

function looksSecret(word: string): boolean {
  if (word.length > MAX_WORD || KEY_PREFIX.test(word) || UUID_OR_MAC.test(word) || IPV4.test(word)) return true;
  return word.split(/[^A-Za-z0-9]+/).some(isRandomPiece);
}

/** Functions and files are often numbered, as in `step12`, which in a message would pass for a password. */
const unnumbered = (name: string): string => name.replace(/(?<=[a-z]{3})\d{1,3}(?![A-Za-z\d])/g, "");

export const isCodeName = (name: string): boolean =>
  !looksSecret(unnumbered(name)) &&
  !COMMON_TLD.test(name) &&
  /^(?:async |new |get |set ){0,2}[\w$#.<>]+(?: \[as [\w$]+\])?$/.test(name);

/** A source file from its package or its project folder on. Any other path says nothing. */
export function anonymizePath(path: string): string {
  if (/^node:[a-z0-9_/]{1,80}(?::\d{1,7}){0,2}$/.test(path) && !looksSecret(path)) return path;
  const parts = path.replace(/\?[^:]*/, "").split(/[\\/]+/);
  const inPackage = parts.lastIndexOf("node_modules");
  const from = inPackage >= 0 ? inPackage : parts.findLastIndex((part) => PROJECT_FOLDERS.has(part));
  const inProject = from >= 0 && !/^(?:home|users)$/i.test(parts[from - 1] ?? "");
  const candidates = [...(inProject ? [parts.slice(from).join("/")] : []), `.../${parts.at(-1)}`];
  // A bundler's content hash looks like a secret, but the line number beside it is worth keeping.
  const clean = (kept: string): string =>
    kept.replace(/[A-Za-z0-9]+/g, (piece) => (isRandomPiece(unnumbered(piece)) ? "_" : piece));
  const kept = candidates.find((candidate) => candidate.length <= MAX_WORD && SOURCE_FILE.test(candidate));
  return kept && !looksSecret(unnumbered(clean(kept))) && !/\w@/.test(kept) ? clean(kept) : "<path>";
}

function anonymizeHostWord(word: string, following: string, hash: HostHasher): string | undefined {
  const [, host, rest] = /^((?:[\p{L}\p{N}_*-]+\.)+(?:\p{L}{2,}|xn--[\w-]+))\.?([:/?#].*)?$/u.exec(word) ?? [];
  if (!host) return undefined;
  if (SOURCE_FILE.test(word) && !word.includes("/")) return looksSecret(word) ? "<secret>" : word;
  const usedAsCode = /^(?:\(| is not (?:a function|a constructor|iterable|defined))/.test(following);
  if (!rest && isCodeName(host) && (usedAsCode || CODE_OWNER.test(host))) return word;
  if (!rest || (rest.startsWith(":") && !/^:\d+\//.test(rest))) return anonymizeHost(host, hash);
  return anonymizeUrl(`https://${word}`, hash);
}

/** `following` is the start of the text after the word. */
export function anonymizeWord(word: string, following: string, hash: HostHasher): string {
  if (word.length > MAX_WORD) return "<secret>";
  if (/^net::ERR_[A-Z\d_]{1,60}$/.test(word)) return word;
  if (
    /^(?:site-(?:[0-9a-f]{16}|unknown)|[a-z]+\.[a-z]+Error|(?:text|image|application)\/(?:html|plain|json|png|pdf))$/.test(
      word,
    )
  ) {
    return word;
  }
  if (/^[^/\\]+(?:@|%40)./.test(word)) return "<email>";
  if (/[0-9a-f]/i.test(word) && (IPV6.test(word) || /^\d{1,3}(?:\.\d{1,3}){3}/.test(word))) return "<ip>";
  const host = anonymizeHostWord(word, following, hash);
  if (host) return host;
  if (/^[a-z][\w-]+:\d{2,5}$/.test(word)) return anonymizeHost(word, hash);
  if (/[\\/]|%2f/i.test(word) && word.length > 1) return anonymizePath(word);
  if (ID.test(word)) return "<id>";
  if (looksSecret(word)) return "<secret>";
  // Parts of one word, as in host:name.example or user:password.
  if (/\p{L}\.\p{L}{2}|[^:]:[^:\d]/u.test(word) && !/^(?:about:blank|node:\w+)$/.test(word)) return "<secret>";
  return word.length >= 20 && /\d/.test(word) && /[a-z]/.test(word) ? "<secret>" : word;
}
