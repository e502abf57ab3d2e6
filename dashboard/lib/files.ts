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
