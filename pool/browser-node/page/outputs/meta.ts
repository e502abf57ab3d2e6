import type { Page } from "playwright-core";
import type { OutputValues } from "../../../../protocol/outputs.ts";
import { inThread } from "../../content/thread-pool.ts";
import { readHtml } from "./document.ts";

export async function readMeta(page: Page, signal: AbortSignal): Promise<OutputValues["meta"]> {
  return inThread("meta", { html: await readHtml(page), url: page.url() }, signal);
}
