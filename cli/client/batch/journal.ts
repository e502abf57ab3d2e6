// What makes a batch safe to resume. Every offer is written down before it is sent, and all offers carry the same
// idempotency key until one is known to be accepted. So the gateway accepts at most one of them, whatever was lost.
import { createHmac, randomBytes } from "node:crypto";
import type { BatchAccepted } from "../../../sdk/index.ts";
import { CommandError } from "../exit.ts";
import { LineFile } from "./line-file.ts";

const VERSION = 1;

interface Header {
  version: number;
  /** Random. It starts the idempotency keys and salts the digests, since a task may hold a password. */
  runId: string;
  accountId: string;
  /** A digest of the fields that the flags gave. */
  fields: string;
}

export interface SentBatch extends BatchAccepted {
  /** The items' digests, in the order of `taskIds`. */
  items: string[];
}

type Line = Header | { offered: string[] } | { accepted: SentBatch };

const sortedKeys = (_: string, value: unknown): unknown =>
  value && typeof value === "object" && !Array.isArray(value)
    ? Object.fromEntries(
        Object.keys(value)
          .sort()
          .map((name) => [name, value[name as keyof object]]),
      )
    : value;

export class Journal {
  readonly batches: SentBatch[] = [];
  /** Sent under the current key, and not known to be accepted. */
  offers: string[][] = [];
  readonly #file: LineFile<Line>;
  #header: Header | undefined;
  #runId = randomBytes(16).toString("hex");

  constructor(path: string) {
    this.#file = new LineFile(path);
  }

  get isNew(): boolean {
    return this.#header === undefined;
  }

  get idempotencyKey(): string {
    return `batch-${this.#runId}-${this.batches.length}`;
  }

  digest(value: unknown): string {
    return createHmac("sha256", this.#runId).update(JSON.stringify(value, sortedKeys)).digest("base64url").slice(0, 16);
  }

  async load(): Promise<void> {
    for await (const line of this.#file.read()) {
      if (this.#header) this.#apply(line);
      else if ("version" in line && line.version === VERSION) [this.#header, this.#runId] = [line, line.runId];
      else throw new CommandError(`${this.#file.path} is not a journal that this version can read. Upgrade Foxgate.`);
    }
  }

  /** Other options make other tasks, which would all be paid for. Until something is sent, anything may change. */
  check(fields: object): void {
    if (this.batches.length === 0 || this.#header?.fields === this.digest(fields)) return;
    throw new CommandError("This batch was started with other options. Repeat them to resume, or use another --out.");
  }

  open(accountId: string, fields: object): void {
    if (this.#header && this.#header.accountId !== accountId && this.batches.length + this.offers.length > 0) {
      throw new CommandError(`This batch was started by ${this.#header.accountId}. Use its key, or another --out.`);
    }
    this.#file.open(0o600);
    const header = { version: VERSION, runId: this.#runId, accountId, fields: this.digest(fields) };
    if (JSON.stringify(header) !== JSON.stringify(this.#header)) this.#write(header);
  }

  offer(items: string[]): void {
    if (!this.offers.some((earlier) => earlier.join() === items.join())) this.#write({ offered: items });
  }

  accept(batch: SentBatch): void {
    this.#write({ accepted: batch });
  }

  close(): void {
    this.#file.close();
  }

  #write(line: Line): void {
    this.#file.append(line, { durable: true });
    this.#apply(line);
  }

  #apply(line: Line): void {
    if ("version" in line) this.#header = line;
    if ("offered" in line) this.offers.push(line.offered);
    if ("accepted" in line) {
      this.batches.push(line.accepted);
      this.offers = [];
    }
  }
}
