import { appendFileSync, closeSync, createReadStream, existsSync, fsyncSync, openSync, truncateSync } from "node:fs";
import { CommandError } from "../exit.ts";

const NEWLINE = 0x0a;

/** A JSON Lines file that is only appended to. A line counts once its line break is written. */
export class LineFile<Line> {
  readonly path: string;
  #wholeBytes = 0;
  #descriptor: number | undefined;

  constructor(path: string) {
    this.path = path;
  }

  async *read(): AsyncGenerator<Line> {
    if (!existsSync(this.path)) return;
    let parts: Buffer[] = [];
    let number = 0;
    for await (const chunk of createReadStream(this.path) as AsyncIterable<Buffer>) {
      let start = 0;
      for (let end = chunk.indexOf(NEWLINE); end >= 0; end = chunk.indexOf(NEWLINE, start)) {
        const line = Buffer.concat([...parts, chunk.subarray(start, end)]);
        [parts, start] = [[], end + 1];
        this.#wholeBytes += line.length + 1;
        number++;
        const text = line.toString().trim();
        if (text) yield this.#parse(text, number);
      }
      parts.push(chunk.subarray(start));
    }
  }

  /** After `read`. Drops a last line that a crash cut short. */
  open(mode?: number): void {
    this.#descriptor = openSync(this.path, "a", mode);
    truncateSync(this.path, this.#wholeBytes);
  }

  append(line: Line, { durable = false } = {}): void {
    appendFileSync(this.#descriptor as number, `${JSON.stringify(line)}\n`);
    if (durable) fsyncSync(this.#descriptor as number);
  }

  close(): void {
    if (this.#descriptor !== undefined) closeSync(this.#descriptor);
  }

  #parse(text: string, number: number): Line {
    try {
      const line = JSON.parse(text);
      if (line?.constructor === Object) return line;
    } catch {
      // Reported below.
    }
    throw new CommandError(`Line ${number} of ${this.path} is damaged. Restore the file, or use another --out.`);
  }
}
