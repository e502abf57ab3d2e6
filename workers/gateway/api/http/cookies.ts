import { DASHBOARD_HEADER, type Role } from "../../../../protocol/sign-in.ts";
import { currentGeneration, openSecret, sealSecret, splitSecret } from "../../platform/secrets.ts";
import { issueTicket, isTicketValid, spendTicket } from "../../services/sign-in/tickets.ts";
import type { RequestContext } from "./endpoint.ts";

const LIFETIME_SECONDS = 7 * 86_400;

/** The hash is checked like a presented key's on every request, so a sign-in ends with its key. */
interface Contents {
  hash: string;
  ticket: string;
}

const isSecure = ({ url, origin }: RequestContext): boolean => url.protocol === "https:" || origin.startsWith("https:");

/** Browsers share cookies between the ports of a host, and two gateways there must not sign each other out. */
function cookieName(context: RequestContext, role: Role): string {
  const { port } = context.url;
  return `${isSecure(context) ? "__Host-" : ""}foxgate-${role}${port && `-${port}`}`;
}

const ownerOf = (role: Role): string => `sign-in.v1:${role}`;

function setCookie(context: RequestContext, role: Role, value: string, maxAge: number): string {
  const attributes = `Max-Age=${maxAge}; Path=/; HttpOnly; SameSite=Strict${isSecure(context) ? "; Secure" : ""}`;
  return `${cookieName(context, role)}=${value}; ${attributes}`;
}

/** SameSite alone would let in a sibling subdomain, or another port of this host. */
export function isFromDashboard({ request: { headers } }: RequestContext): boolean {
  return headers.has(DASHBOARD_HEADER) && (headers.get("sec-fetch-site") ?? "same-origin") === "same-origin";
}

async function openCookie(context: RequestContext, role: Role): Promise<Contents | null> {
  if (!isFromDashboard(context)) return null;
  const start = `${cookieName(context, role)}=`;
  const cookie = (context.request.headers.get("cookie") ?? "").split(/[;,] */).find((pair) => pair.startsWith(start));
  if (!cookie) return null;
  const sealed = cookie.slice(start.length);
  // Whoever holds an earlier master key could have made it, so a rotation signs everybody out.
  if (splitSecret(sealed)[0] < (await currentGeneration(context.env))) return null;
  return openSecret(context.env, ownerOf(role), sealed).then(JSON.parse, () => null);
}

/** The hash of the key or admin token with which this browser signed in, unless it has signed out since. */
export async function signedInHash(context: RequestContext, role: Role): Promise<string | null> {
  const contents = await openCookie(context, role);
  return contents && (await isTicketValid(context.env, contents.ticket)) ? contents.hash : null;
}

/** Ends the sign-in, for any copy of its cookie too. Gives the Set-Cookie value. */
export async function endSignIn(context: RequestContext, role: Role): Promise<string> {
  const contents = await openCookie(context, role);
  if (contents) await spendTicket(context.env, contents.ticket);
  return setCookie(context, role, "", 0);
}

/** Replaces the role's sign-in. Gives the Set-Cookie value. */
export async function startSignIn(context: RequestContext, role: Role, hash: string): Promise<string> {
  await endSignIn(context, role);
  const contents: Contents = { hash, ticket: await issueTicket(context.env, Date.now() + LIFETIME_SECONDS * 1000) };
  return setCookie(
    context,
    role,
    await sealSecret(context.env, ownerOf(role), JSON.stringify(contents)),
    LIFETIME_SECONDS,
  );
}
