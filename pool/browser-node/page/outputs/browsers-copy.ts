import { isUtf8 } from "node:buffer";
import type { Page, Response } from "playwright-core";
import { typeOf } from "../../content/decode.ts";
import { signatureOf } from "../../content/documents/signatures.ts";
import type { HeaderMap } from "../../network/messages.ts";
import { isRedirect } from "../../network/redirects.ts";
import { withoutFragment } from "../../support/urls.ts";
import { ignore } from "../../support/waiting.ts";
import type { Downloads } from "../downloads.ts";
import { isAttachment } from "./answer.ts";

export interface Copy {
  body: Buffer;
  /** Otherwise the browser may have decoded it, and it is UTF-8 whatever the site sent. */
  isExact: boolean;
}

const DOWNLOAD_WAIT_MS = 2000;

export const hasNoBody = (method: string, statusCode: number, headers: HeaderMap): boolean =>
  method === "HEAD" || [204, 205, 304].includes(statusCode) || isRedirect(statusCode, headers);

/** Whether the browser saved the answer, and left the tab as it was. */
export function wasDownloaded(page: Page, response: Response, downloads: Downloads): boolean {
  if (withoutFragment(page.url()) === withoutFragment(response.url())) return false;
  if (downloads.has(response.url())) return true;
  // Chromium announces a download only after it has dropped the navigation. A page that calls `stop()` drops it too.
  const headers = response.headers();
  return response.request().failure() !== null && (typeOf(headers) !== "text/html" || isAttachment(headers));
}

/** What the browser still has of an answer, without another request. */
export async function browsersCopy(
  page: Page,
  response: Response,
  downloads: Downloads,
  signal: AbortSignal,
): Promise<Copy | undefined> {
  if (wasDownloaded(page, response, downloads)) {
    const body = await downloads.read(response.url(), DOWNLOAD_WAIT_MS, signal);
    return body && { body, isExact: true };
  }
  const headers = response.headers();
  const body = await response.body().catch(ignore);
  // A full Chromium gives the page that holds its viewer.
  if (!body || (typeOf(headers) === "application/pdf" && body.subarray(0, 1024).includes("<embed "))) return undefined;
  // Only its length can show that the browser's copy was not decoded.
  return { body, isExact: !headers["content-encoding"] && body.length === Number(headers["content-length"]) };
}

/** The bytes again, if the browser took each for one character. */
async function asSingleBytes(text: string): Promise<Buffer | undefined> {
  if (!/[^\0-\xff]/.test(text)) return Buffer.from(text, "latin1");
  const { createSinglebyteEncoder } = await import("@exodus/bytes/single-byte.js");
  try {
    return Buffer.from(createSinglebyteEncoder("windows-1252")(text));
  } catch {
    return undefined;
  }
}

/** Undoes a decoding that was wrong, and labels as UTF-8 what was decoded rightly. */
export async function restore(
  { body, isExact }: Copy,
  headers: HeaderMap,
): Promise<{ body: Buffer; headers: HeaderMap }> {
  if (isExact || !isUtf8(body)) return { body, headers };
  const bytes = await asSingleBytes(body.toString());
  const isBinary = bytes && (signatureOf(bytes) || bytes.subarray(0, 1024).includes(0));
  if (isBinary) return { body: bytes, headers };
  const labelled = { ...headers, "content-type": `${typeOf(headers) ?? "application/octet-stream"}; charset=utf-8` };
  return { body: bytes && isUtf8(bytes) ? bytes : body, headers: labelled };
}
