/** A host or a domain rule in the one spelling that comparisons use: lower case, ASCII, no wildcard, no final dot. */
export function canonicalDomain(text: string): string {
  const bare = text.trim().replace(/^\*?\./, "");
  const host = URL.canParse(`http://${bare}`) ? new URL(`http://${bare}`).hostname : bare.toLowerCase();
  let end = host.length;
  while (host[end - 1] === ".") end--;
  return host.slice(0, end);
}

/** The host and each domain above it, the most specific first. */
export function enclosingDomains(host: string): string[] {
  const labels = canonicalDomain(host).split(".").slice(-127);
  return labels.map((_, index) => labels.slice(index).join("."));
}

/** The rule that covers a host, out of a set of canonical domains. */
export function coveringDomain(host: string, domains: ReadonlySet<string>): string | undefined {
  return domains.size === 0 ? undefined : enclosingDomains(host).find((domain) => domains.has(domain));
}
