import type { Page } from "playwright-core";
import { ignore } from "../support/waiting.ts";

/** A combination that fails at one of its keys leaves those before it down. */
export async function releaseKeys(page: Page, combination: string): Promise<void> {
  for (const held of combination.split("+").slice(0, -1)) await page.keyboard.up(held).catch(ignore);
}
