import { HOUR_MS } from "./format.ts";

/** How often to read again what holds signed links, which last an hour. */
export const RENEW_LINKS_MS = HOUR_MS / 2;

export function saveFile(name: string, contents: Blob): void {
  const url = URL.createObjectURL(contents);
  Object.assign(document.createElement("a"), { href: url, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
}

/** A link that the gateway signed, on this page's origin: it may have another public one, which the CSP would refuse. */
export function onThisOrigin(url: string): string {
  const { pathname, search, hash } = new URL(url);
  return location.origin + pathname + search + hash;
}
