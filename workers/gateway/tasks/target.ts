import { canonicalDomain } from "../../../protocol/domains.ts";

/** What history keeps of the page that a task or a session opens: its URL without a login, and its host. */
export function recordedTarget(address: string | undefined): { url: string | null; host: string | null } {
  if (address === undefined) return { url: null, host: null };
  const url = new URL(address);
  url.username = "";
  url.password = "";
  return { url: url.href, host: canonicalDomain(url.hostname) };
}
