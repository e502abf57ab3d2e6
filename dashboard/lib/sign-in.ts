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
    signInNotice.set(
      "Your sign-in has ended. It ran out, you signed out elsewhere, or its key was revoked or replaced.",
    );
  }
  signedIn.set(now);
}

/** For when the sign-in may have changed. If the check fails, the page's own requests will say why. */
export const recheckSignIn = (): void => void checkSignIn().catch(() => {});

// Windows share the cookie, so one that was not told would show one account and act on another.
const otherWindows = new BroadcastChannel("foxgate.sign-in");
otherWindows.addEventListener("message", recheckSignIn);

function adopt(now: SignIn): SignIn {
  signInNotice.set(null);
  signedIn.set(now);
  otherWindows.postMessage(null);
  return now;
}

export async function signIn(secret: string): Promise<SignIn> {
  return adopt(await api.request<SignIn>("POST", PATH, { body: { secret } }));
}

export async function signOut(role: Role): Promise<void> {
  adopt(await api.request<SignIn>("DELETE", PATH, { query: { role } }));
}

export function noticeRefusal(error: unknown): void {
  if (error instanceof AuthenticationError) recheckSignIn();
}
