interface Part<Value> {
  bytes: number;
  /** The one that was set longest ago comes first. */
  entries: Map<string, { value: Value; bytes: number }>;
}

/** Each account sees only its own entries. Past the limit, the account that holds the most bytes loses its oldest. */
export class FairCache<Value> {
  readonly #limitBytes: number;
  readonly #parts = new Map<string, Part<Value>>();
  #bytes = 0;

  constructor(limitBytes: number) {
    this.#limitBytes = limitBytes;
  }

  get(account: string, key: string): Value | undefined {
    return this.#parts.get(account)?.entries.get(key)?.value;
  }

  set(account: string, key: string, value: Value, bytes: number): void {
    this.delete(account, key);
    const part = this.#parts.get(account) ?? { bytes: 0, entries: new Map() };
    this.#parts.set(account, part);
    part.entries.set(key, { value, bytes });
    part.bytes += bytes;
    this.#bytes += bytes;
    while (this.#bytes > this.#limitBytes) {
      const [largest, { entries }] = this.#parts
        .entries()
        .reduce((most, next) => (next[1].bytes > most[1].bytes ? next : most));
      this.delete(largest, entries.keys().next().value as string);
    }
  }

  delete(account: string, key: string): void {
    const part = this.#parts.get(account);
    const entry = part?.entries.get(key);
    if (!part || !entry) return;
    part.entries.delete(key);
    part.bytes -= entry.bytes;
    this.#bytes -= entry.bytes;
    if (part.entries.size === 0) this.#parts.delete(account);
  }
}
