import { mkdtemp, readFile, rm, stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { BrowserContext } from "playwright-core";
import { LIMITS } from "../../../protocol/limits.ts";
import { tooLarge } from "../page/size.ts";

export const TRACE_LABEL = { contentType: "application/zip", name: "trace.zip" };

export const startTrace = (context: BrowserContext): Promise<void> =>
  context.tracing.start({ screenshots: true, snapshots: true });

/** The recording as the ZIP that Playwright's trace viewer opens. */
export async function finishTrace(context: BrowserContext): Promise<Uint8Array> {
  const folder = await mkdtemp(join(tmpdir(), "foxgate-trace-"));
  const path = join(folder, "trace.zip");
  try {
    await context.tracing.stop({ path });
    if ((await stat(path)).size > LIMITS.outputBytes) throw tooLarge("trace");
    return await readFile(path);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
