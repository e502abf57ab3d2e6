import { readdir, readFile, stat } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { BrowserContext } from "playwright-core";
import { LIMITS } from "../../../../protocol/limits.ts";
import { meterOf } from "../../browsers/bounds/job-meter.ts";
import { setTraceFolder } from "../../browsers/playwright-internals/files.ts";
import { tooLarge } from "../../support/failures.ts";
import { createScratch, removeFolder, sizeOf } from "../../support/scratch.ts";
import { ignore } from "../../support/waiting.ts";

export const TRACE_LABEL = { contentType: "application/zip", name: "trace.zip" };

/** Before compression. A recording beyond this would hardly fit an artifact. */
const RECORDING_BYTES = 10 * LIMITS.outputBytes;
const SIZE_CHECK_MS = 3000;

export interface Recording {
  /** The ZIP that Playwright's trace viewer opens. */
  finish(): Promise<Uint8Array>;
}

async function bytesIn(folder: string): Promise<number> {
  let bytes = 0;
  for (const name of await readdir(folder, { recursive: true })) bytes += await sizeOf(join(folder, name));
  return bytes;
}

/** Its files go when it is finished, when it outgrows `limitBytes`, and when the context closes. */
export async function startTrace(
  context: BrowserContext,
  tempDir: string,
  limitBytes = RECORDING_BYTES,
): Promise<Recording> {
  const folder = await createScratch(tempDir);
  const watching = new AbortController();
  let isTooLarge = false;

  /** It counts towards the job's disk. */
  function count(bytes: number): number {
    const meter = meterOf(context);
    if (meter) meter.traceBytes = watching.signal.aborted ? 0 : bytes;
    return bytes;
  }

  function discard(): Promise<void> {
    watching.abort();
    count(0);
    return removeFolder(folder).catch(ignore);
  }

  async function watchSize(): Promise<void> {
    do await sleep(SIZE_CHECK_MS, undefined, { signal: watching.signal });
    while (count(await bytesIn(folder)) <= limitBytes);
    watching.signal.throwIfAborted();
    isTooLarge = true;
    await context.tracing.stop().finally(discard);
  }

  context.once("close", discard);
  try {
    setTraceFolder(context, folder);
    await context.tracing.start({ screenshots: true, snapshots: true });
  } catch (error) {
    await discard();
    throw error;
  }
  watchSize().catch(ignore);

  return {
    async finish() {
      if (isTooLarge) throw tooLarge("trace");
      watching.abort();
      const path = join(folder, TRACE_LABEL.name);
      try {
        await context.tracing.stop({ path });
        if ((await stat(path)).size > LIMITS.outputBytes) throw tooLarge("trace");
        return await readFile(path);
      } finally {
        await discard();
      }
    },
  };
}
