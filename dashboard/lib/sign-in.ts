import type { Scope } from "../../protocol/accounts.ts";
import type { Role, SignIn } from "../../protocol/sign-in.ts";
import { AuthenticationError } from "../../sdk/index.ts";
import { api } from "./api.ts";
import { createStore } from "./store.ts";

const PATH = "/v1/sign-in";

export const signedIn = createStore<SignIn | null>(null);
/** Why the sign-in page is showing, when the user did not ask for it. */
export const signInNotice = createStore<string | null>(null);

export const can = (scope: Scope): boolean => signedIn.get()?.customer?.scopes.includes(scope) ?? false;

export async function checkSignIn(): Promise<void> {
  const before = signedIn.get();
  const now = await api.request<SignIn>("GET", PATH);
  if (signedIn.get() !== before) return;
  if ((before?.customer && !now.customer) || (before?.operator && !now.operator)) {
    signInNotice.set("Your sign-in has ended. It ran out, or its key was revoked or replaced.");
  }
  signedIn.set(now);
}

export async function signIn(secret: string): Promise<SignIn> {
  const now = await api.request<SignIn>("POST", PATH, { body: { secret } });
  signInNotice.set(null);
  signedIn.set(now);
  return now;
}

export async function signOut(role: Role): Promise<void> {
  signInNotice.set(null);
  signedIn.set(await api.request<SignIn>("DELETE", PATH, { query: { role } }));
}

/** The page already shows the error, so a failure to check adds nothing. */
export function noticeRefusal(error: unknown): void {
  if (error instanceof AuthenticationError) checkSignIn().catch(() => {});
}
