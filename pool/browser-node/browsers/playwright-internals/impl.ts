import type { Browser, Page } from "playwright-core";

interface InProcess {
  _connection: { toImpl(object: object): unknown };
}

/**
 * Playwright's private object behind a public one. Only this folder uses those, and check.ts tries each use.
 * `owner` is for the connection itself, which is reached through any object on it.
 */
export function implOf<Impl>(object: object, owner = object): Impl {
  const connection = (owner as InProcess)._connection;
  try {
    return connection.toImpl(object) as Impl;
  } catch (cause) {
    // Playwright drops its own object before the public one learns that its browser has died.
    throw new Error("The page or its browser has been closed", { cause });
  }
}

/** `Page.isClosed` learns of a close a moment after `implOf` has begun to throw. */
export function isGone(page: Page): boolean {
  try {
    return page.isClosed() || !implOf(page);
  } catch {
    return true;
  }
}

/** `Browser.isConnected` learns of a death only after the calls in hand have failed. */
export function isDisconnected(browser: Browser): boolean {
  try {
    return !implOf<{ isConnected(): boolean }>(browser).isConnected();
  } catch {
    return true;
  }
}

export class MissingInternalsError extends Error {
  override name = "MissingInternalsError";

  constructor(parts: string[]) {
    super(`Install the playwright-core that Foxgate pins: this one lacks ${parts.join("; ")}.`);
  }
}
