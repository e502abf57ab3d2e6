export interface LogLimits {
  entries: number;
  /** Of the entries as JSON, when they are added. */
  bytes: number;
}

/** Keeps the first entries and the latest, each within half of the limits, and counts those in between. */
export class BoundedLog<Entry> {
  dropped = 0;
  readonly #half: LogLimits;
  readonly #first: Entry[] = [];
  readonly #latest: { entry: Entry; bytes: number }[] = [];
  #firstBytes = 0;
  #latestBytes = 0;

  constructor({ entries, bytes }: LogLimits) {
    this.#half = { entries: entries / 2, bytes: bytes / 2 };
  }

  get entries(): Entry[] {
    return [...this.#first, ...this.#latest.map(({ entry }) => entry)];
  }

  add(entry: Entry): void {
    const bytes = Buffer.byteLength(JSON.stringify(entry));
    const isEarly = this.#latest.length + this.dropped === 0;
    if (isEarly && this.#fits(this.#first.length + 1, this.#firstBytes + bytes)) {
      this.#first.push(entry);
      this.#firstBytes += bytes;
      return;
    }
    this.#latest.push({ entry, bytes });
    this.#latestBytes += bytes;
    while (!this.#fits(this.#latest.length, this.#latestBytes)) {
      this.#latestBytes -= this.#latest.shift()?.bytes ?? 0;
      this.dropped++;
    }
  }

  #fits(entries: number, bytes: number): boolean {
    return entries <= this.#half.entries && bytes <= this.#half.bytes;
  }
}

/** What a log with these limits keeps of the entries. */
export function bounded<Entry>(entries: Entry[], limits: LogLimits): Entry[] {
  const log = new BoundedLog<Entry>(limits);
  for (const entry of entries) log.add(entry);
  return log.entries;
}
