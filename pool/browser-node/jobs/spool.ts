import { hkdfSync } from "node:crypto";
import { mkdir, readdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import { join } from "node:path";
import type { Logger } from "pino";
import { type Bytes, concatBytes, fromUtf8, randomHex, toUtf8 } from "../../../protocol/encoding.ts";
import type { Outcome } from "../../../protocol/jobs.ts";
import type { JobLease } from "../../../protocol/node-messages.ts";
import { type SealingKey, seal, unseal } from "../../../protocol/sealing.ts";
import { errorText } from "../support/error-text.ts";
import { FairShare } from "../support/fair-share.ts";
import type { SealedBlob } from "./result-builder.ts";
import type { JobReport } from "./transfer.ts";

// A file is one line of JSON and then the blobs, all sealed with a key from the node's token. That also exposes a torn file.
const VERSION = 1;
const NEWLINE = 10;

interface Header {
  version: number;
  lease: JobLease;
  outcome: Outcome;
  fallback?: JobReport["fallback"];
  blobs: (Omit<SealedBlob, "sealed"> & { length: number })[];
}

export interface SpooledReport {
  file: string;
  lease: JobLease;
  report: JobReport;
}

function encode({ jobId, attempt }: JobLease, { outcome, blobs, fallback }: JobReport): Bytes {
  const listed = blobs.map(({ sealed, ...blob }) => ({ ...blob, length: sealed.length }));
  const header: Header = { version: VERSION, lease: { jobId, attempt }, outcome, fallback, blobs: listed };
  return concatBytes([toUtf8(`${JSON.stringify(header)}\n`), ...blobs.map(({ sealed }) => sealed)]);
}

function decode(bytes: Bytes): Omit<SpooledReport, "file"> {
  let at = bytes.indexOf(NEWLINE) + 1;
  const { version, lease, outcome, fallback, blobs: listed }: Header = JSON.parse(fromUtf8(bytes.subarray(0, at)));
  if (version !== VERSION) throw new Error(`unknown spool version ${version}`);
  const blobs = listed.map(({ length, ...blob }) => {
    at += length;
    return { ...blob, sealed: bytes.subarray(at - length, at) };
  });
  return { lease, report: { outcome, blobs, fallback } };
}

/** Reports that the gateway has not acknowledged, kept on disk so that they outlive the process. */
export class Spool {
  readonly #dir: string;
  readonly #key: SealingKey;
  readonly #logger: Logger;
  /** A write holds two more copies of its report, and one of libuv's threads until the disk has it. */
  readonly #writes = new FairShare({ size: 2, reserve: 1 });

  constructor(dir: string, nodeSecret: string, logger: Logger) {
    this.#dir = dir;
    this.#key = Buffer.from(hkdfSync("sha256", nodeSecret, "", "foxgate spool", 32)).toString("base64");
    this.#logger = logger;
  }

  /** Drops what it cannot read: the node then does not claim that job, and the gateway runs it again or refunds it. */
  async load(): Promise<SpooledReport[]> {
    const found: SpooledReport[] = [];
    for (const file of await readdir(this.#dir).catch(() => [])) {
      try {
        found.push({ file, ...decode(await unseal(this.#key, await readFile(join(this.#dir, file)))) });
      } catch (error) {
        this.#logger.warn({ file, cause: errorText(error) }, "dropped an unreadable spool file");
        await this.remove(file);
      }
    }
    return found;
  }

  /**
   * Gives the file's name, or undefined if the disk did not take it. The report is then only in memory. The signal drops
   * a write that has not begun.
   */
  save(lease: JobLease, report: JobReport, signal: AbortSignal): Promise<string | undefined> {
    return this.#writes.run(() => this.#write(lease, report), { signal }).catch(() => undefined);
  }

  async #write(lease: JobLease, report: JobReport): Promise<string | undefined> {
    const file = `${lease.jobId.replace(/\W/g, "_")}.${randomHex(4)}`;
    const partial = `${file}.partial`;
    try {
      await mkdir(this.#dir, { recursive: true, mode: 0o700 });
      const sealed = await seal(this.#key, encode(lease, report));
      await writeFile(join(this.#dir, partial), sealed, { mode: 0o600, flush: true });
      await rename(join(this.#dir, partial), join(this.#dir, file));
      return file;
    } catch (error) {
      this.#logger.error({ taskId: lease.jobId, cause: errorText(error) }, "could not spool a result");
      await this.remove(partial);
      return undefined;
    }
  }

  /** A file that stays is harmless: its report is sent again, and the gateway settles a job once. */
  async remove(file: string): Promise<void> {
    await rm(join(this.#dir, file), { force: true }).catch(() => undefined);
  }
}
