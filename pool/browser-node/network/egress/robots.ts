import { FailureError } from "../../../../protocol/errors.ts";
import { inThread } from "../../content/thread-pool.ts";
import { currentAccount } from "../../support/account.ts";
import { FairCache } from "../../support/fair-cache.ts";

// RFC 9309.
export const ROBOTS_LIMITS = { robotsBytes: 500 * 1024, maxRedirects: 5 };
const PARSED_BYTES = ROBOTS_LIMITS.robotsBytes;

const FETCH_TIMEOUT_MS = 15_000;
/** Wildcards can take a step for each pair of characters in the file and the URL. More than this goes to a worker. */
const MOST_INLINE_STEPS = 5e7;
const KEPT_MS = 3_600_000;
const SERVER_ERROR_KEPT_MS = 60_000;
const MOST_BYTES = 8 * 1024 * 1024;
/** What an entry counts for beside its file. */
const ENTRY_BYTES = 2048;

type Download = (url: string, signal: AbortSignal) => Promise<{ statusCode: number; body: Buffer }>;

interface RobotsFile {
  /** Why the URL may not be fetched, if so. */
  refusal(url: URL): Promise<string | undefined> | string | undefined;
  bytes: number;
  keptMs: number;
}

interface Entry {
  file: Promise<RobotsFile>;
  bytes: number;
  expiresAt: number;
}

const NO_RULES: RobotsFile = { refusal: () => undefined, bytes: 0, keptMs: KEPT_MS };

async function parse(address: string, body: Buffer): Promise<RobotsFile> {
  const { parseRobots } = await import("../../content/robots-rules.ts");
  const whole = body.length <= PARSED_BYTES ? body : body.subarray(0, body.lastIndexOf("\n", PARSED_BYTES) + 1);
  const text = new TextDecoder().decode(whole);
  const forbids = parseRobots(address, text);
  const refusal = async ({ origin, pathname, search }: URL): Promise<string | undefined> => {
    if (pathname === "/robots.txt") return undefined;
    const url = origin + pathname + search;
    const isForbidden =
      text.length * url.length <= MOST_INLINE_STEPS
        ? forbids(url)
        : await inThread("robots", { address, text, url }, AbortSignal.timeout(FETCH_TIMEOUT_MS)).catch(() => true);
    return isForbidden ? "forbids this URL" : undefined;
  };
  return { refusal, bytes: whole.length, keptMs: KEPT_MS };
}

/** A site that cannot be reached fails with that cause, and so nothing is fetched from it either. */
async function load(origin: string, download: Download): Promise<RobotsFile> {
  const url = `${origin}/robots.txt`;
  const signal = AbortSignal.timeout(FETCH_TIMEOUT_MS);
  const unreachable = (why: string): RobotsFile => ({
    refusal: () => `${why}, which forbids everything`,
    bytes: 0,
    keptMs: SERVER_ERROR_KEPT_MS,
  });
  try {
    const { statusCode, body } = await download(url, signal);
    if (statusCode >= 500) return unreachable(`answered ${statusCode}`);
    return statusCode < 300 ? await parse(url, body) : NO_RULES;
  } catch (error) {
    if (signal.aborted) return unreachable("did not come in time");
    if (error instanceof FailureError && error.details.reason === "redirect_loop") return NO_RULES;
    throw error;
  }
}

/**
 * The robots.txt files that a node has seen. The ones used longest ago go first. Each account has its own, or one whose
 * look-ups hang could make a file late, and so forbid a site to the others.
 */
export class RobotsFiles {
  readonly #entries = new FairCache<Entry>(MOST_BYTES);

  /** Throws `target_denied` if the site's file forbids the URL. Files are cached under `key`. */
  async check(url: URL, key: string, download: Download): Promise<void> {
    const account = currentAccount();
    const known = this.#entries.get(account, key);
    const entry = known && known.expiresAt > Date.now() ? known : this.#enter(account, key, load(url.origin, download));
    this.#entries.set(account, key, entry, entry.bytes);
    const refusal = await (await entry.file).refusal(url);
    if (!refusal) return;
    const message = `The robots.txt of ${url.host} ${refusal}, and the operator requires that it is obeyed.`;
    throw new FailureError("target_denied", message, { host: url.hostname, reason: "robots" });
  }

  #enter(account: string, key: string, file: Promise<RobotsFile>): Entry {
    const entry = { file, bytes: ENTRY_BYTES, expiresAt: Infinity };
    file.then(
      ({ bytes, keptMs }) => {
        Object.assign(entry, { bytes: ENTRY_BYTES + bytes, expiresAt: Date.now() + keptMs });
        this.#entries.set(account, key, entry, entry.bytes);
      },
      () => this.#entries.delete(account, key),
    );
    return entry;
  }
}
