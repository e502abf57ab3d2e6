import type { Page } from "playwright-core";
import { LIMITS } from "../../../../protocol/limits.ts";
import { tooLarge } from "../../support/failures.ts";

/** The whole accessibility tree, through frames and shadow roots. Its refs replace those of earlier snapshots. */
export async function readSnapshot(page: Page, timeoutMs = 0): Promise<string> {
  const text = await page.ariaSnapshot({ mode: "ai", timeout: timeoutMs });
  if (Buffer.byteLength(text) > LIMITS.outputBytes) throw tooLarge("snapshot");
  return text;
}
