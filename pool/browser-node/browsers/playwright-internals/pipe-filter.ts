const [NUL, QUOTE, BACKSLASH, LETTER_U] = [0, 0x22, 0x5c, 0x75];

/** An event above this size has its strings cut. */
const LARGE_BYTES = 256 * 1024;
const STRING_BYTES = 16 * 1024;
/** One that is still above this size is dropped. */
const LARGEST_BYTES = 4 * 1024 * 1024;
const END_BYTES = 64;

export type EventKind = "console" | "uncaught" | "request" | "socket" | "pausedRequest";

/** The events whose size and number are up to a page. */
const KINDS = new Map<string | undefined, EventKind>([
  ["Runtime.consoleAPICalled", "console"],
  ["Log.entryAdded", "console"],
  ["Runtime.exceptionThrown", "uncaught"],
  ["Network.requestWillBeSent", "request"],
  ["Network.webSocketFrameSent", "socket"],
  ["Network.webSocketFrameReceived", "socket"],
  ["Network.eventSourceMessageReceived", "socket"],
  // Never cut: its body may have to be sent on.
  ["Fetch.requestPaused", "pausedRequest"],
]);

export interface PageEvent {
  kind: EventKind;
  sessionId: string;
  /** As the browser sent it. */
  bytes: number;
  keptBytes: number;
}

/** Cuts the long strings of JSON that arrives in pieces, and leaves it valid. */
class StringCutter {
  /** Of the open string, or -1 outside one. */
  #length = -1;
  #isCutting = false;
  #isEscaped = false;
  #hexDigitsLeft = 0;

  cut(piece: Buffer): Buffer[] {
    if (this.#isCutting && !this.#isEscaped && !piece.includes(QUOTE) && !piece.includes(BACKSLASH)) return [];
    const kept: Buffer[] = [];
    let from = 0;
    for (let at = 0; at < piece.length; at++) {
      const byte = piece[at];
      if (this.#length < 0) {
        if (byte === QUOTE) this.#length = 0;
        continue;
      }
      this.#length++;
      if (this.#isEscaped) {
        this.#isEscaped = false;
        if (byte === LETTER_U && !this.#isCutting) this.#hexDigitsLeft = 4;
      } else if (this.#hexDigitsLeft > 0) {
        this.#hexDigitsLeft--;
      } else if (byte === QUOTE) {
        if (this.#isCutting) from = at;
        this.#isCutting = false;
        this.#length = -1;
      } else {
        this.#isEscaped = byte === BACKSLASH;
        if (this.#isCutting || this.#length <= STRING_BYTES) continue;
        this.#isCutting = true;
        kept.push(piece.subarray(from, at));
      }
    }
    if (!this.#isCutting) kept.push(piece.subarray(from));
    // Copied, because a slice would keep the whole piece alive.
    return kept.map((part) => Buffer.from(part));
  }
}

const byteCount = (pieces: Buffer[]): number => pieces.reduce((sum, { length }) => sum + length, 0);

function kindOf(pieces: Buffer[]): EventKind | undefined {
  const head = pieces.slice(0, END_BYTES).reduce((text, piece) => text + piece.toString("latin1", 0, END_BYTES), "");
  return KINDS.get(/^\{"method":"([\w.]+)"/.exec(head)?.[1]);
}

function sessionOf(pieces: Buffer[]): string {
  const endOf = (piece: Buffer): string => piece.toString("latin1", Math.max(0, piece.length - END_BYTES));
  return /"sessionId":"(\w+)"\}\0$/.exec(pieces.slice(-END_BYTES).map(endOf).join(""))?.[1] ?? "";
}

/**
 * Stands between Chromium's pipe, whose messages each end in a zero byte, and their parser. A page's events are cut or
 * dropped while they are still bytes, so that none fills the node or blocks it. All else passes as it came.
 */
export function filterPipe(
  forward: (piece: Buffer) => void,
  keeps: (event: PageEvent) => boolean,
): (chunk: Buffer) => void {
  let pieces: Buffer[] = [];
  let [bytes, keptBytes] = [0, 0];
  let large: { kind: EventKind | undefined; cutter: StringCutter | undefined } | undefined;

  function take(piece: Buffer): void {
    bytes += piece.length;
    if (large?.cutter && keptBytes > LARGEST_BYTES) {
      // Only its end is of use, which names the session.
      pieces = [...pieces.slice(-1), piece];
      return;
    }
    const kept = large?.cutter ? large.cutter.cut(piece) : [piece];
    pieces.push(...kept);
    keptBytes += byteCount(kept);
    if (large || bytes <= LARGE_BYTES) return;
    const kind = kindOf(pieces);
    const cutter = kind && kind !== "pausedRequest" ? new StringCutter() : undefined;
    large = { kind, cutter };
    if (cutter) pieces = pieces.flatMap((early) => cutter.cut(early));
    keptBytes = byteCount(pieces);
  }

  function finish(): void {
    const kind = large ? large.kind : kindOf(pieces);
    const isWanted = !kind || keeps({ kind, sessionId: sessionOf(pieces), bytes, keptBytes });
    if (isWanted && !(large?.cutter && keptBytes > LARGEST_BYTES)) for (const piece of pieces) forward(piece);
    [pieces, bytes, keptBytes, large] = [[], 0, 0, undefined];
  }

  return (chunk) => {
    for (let start = 0; start < chunk.length; ) {
      const end = chunk.indexOf(NUL, start) + 1;
      take(chunk.subarray(start, end || chunk.length));
      if (end === 0) return;
      finish();
      start = end;
    }
  };
}
