import type { ComponentChildren, VNode } from "preact";
import { useEffect, useErrorBoundary, useLayoutEffect, useRef } from "preact/hooks";
import type { SignIn } from "../../protocol/sign-in.ts";
import { messageOf } from "../lib/format.ts";
import { useQuery } from "../lib/queries.ts";
import { href, type Place, place, redirect } from "../lib/router.ts";
import { checkSignIn, recheckSignIn, signedIn, signIn, signInNotice } from "../lib/sign-in.ts";
import { useStore } from "../lib/store.ts";
import { abandonDialog, Dialogs } from "../ui/dialog.tsx";
import { Card, Page } from "../ui/layout.tsx";
import { Empty, Loaded } from "../ui/states.tsx";
import { Toasts } from "../ui/toast.tsx";
import { findRoute, inScope, menuOf } from "./routes.ts";
import { Sidebar } from "./sidebar.tsx";
import { SignInPage } from "./sign-in-page.tsx";
import { StorageWarning } from "./storage-warning.tsx";

const LINK_PREFIX = "link_";

function ErrorPage({ title, children }: { title: string; children: ComponentChildren }): VNode {
  const home = (
    <a class="button" href={href("/")}>
      Go to the start
    </a>
  );
  return (
    <Page title={title}>
      <Card flush>
        <Empty icon="warning" title="This page cannot be shown" action={home}>
          {children}
        </Empty>
      </Card>
    </Page>
  );
}

function Content({ who, at }: { who: SignIn; at: Place }): VNode {
  const [crash] = useErrorBoundary((error) => console.error(error));
  const found = findRoute(at.path);
  if (crash) return <ErrorPage title="Something broke">{messageOf(crash)}</ErrorPage>;
  if (!found) return <ErrorPage title="Not found">There is no page at this address.</ErrorPage>;
  const { route, id } = found;
  if (route.role === "customer" && who.customer?.status === "suspended") {
    return <ErrorPage title="Account suspended">Ask the operator to reactivate this account.</ErrorPage>;
  }
  if (!inScope(route))
    return <ErrorPage title="Not allowed">It needs a key with the scope {route.scopes?.join(" or ")}.</ErrorPage>;
  return <route.view id={id} params={at.params} />;
}

function Shell({ who, at }: { who: SignIn; at: Place }): VNode {
  const main = useRef<HTMLElement>(null);
  const firstPath = useRef<string | null>(at.path);
  useEffect(() => {
    if (firstPath.current === at.path) return;
    firstPath.current = null;
    // As after a page load: at the top, with the keyboard at the start of the new content.
    scrollTo(0, 0);
    main.current?.focus({ preventScroll: true });
  }, [at.path]);
  useLayoutEffect(() => abandonDialog, [at.path, who.customer?.keyId]);
  return (
    <div class="shell">
      <button type="button" class="button skip" onClick={() => main.current?.focus()}>
        Skip to content
      </button>
      <Sidebar who={who} path={at.path} />
      <main ref={main} tabIndex={-1}>
        {findRoute(at.path)?.route.role === "operator" && <StorageWarning />}
        <Content key={`${at.path} ${who.customer?.keyId}`} who={who} at={at} />
      </main>
    </div>
  );
}

function Home({ who }: { who: SignIn }): null {
  useEffect(() => redirect(menuOf(who.customer ? "customer" : "operator")[0]?.path ?? "/keys"), [who]);
  return null;
}

function Screen({ who, at }: { who: SignIn; at: Place }): VNode {
  const wanted = findRoute(at.path)?.route.role;
  const anyone = Boolean(who.customer || who.operator);
  if (!anyone || (wanted && !who[wanted])) return <SignInPage wanted={wanted} hasOther={anyone} />;
  return at.path === "/" ? <Home who={who} /> : <Shell who={who} at={at} />;
}

/** A link that no longer works still leaves an earlier sign-in in place. */
async function openLink(token: string): Promise<void> {
  await signIn(token).catch((error) => signInNotice.set(messageOf(error)));
  redirect("/");
}

function Starting({ link }: { link?: string }): VNode {
  const query = useQuery(() => (link ? openLink(link) : checkSignIn()), link);
  return <main class="gate">{query.error ? <Loaded query={query}>{() => null}</Loaded> : null}</main>;
}

export function App(): VNode {
  const at = useStore(place);
  const who = useStore(signedIn);
  const link = at.path.startsWith(LINK_PREFIX) ? at.path : undefined;
  useEffect(() => {
    // The key may have been revoked, or the account suspended, while the tab was hidden.
    const recheck = (): unknown => document.hidden || recheckSignIn();
    document.addEventListener("visibilitychange", recheck);
    return () => document.removeEventListener("visibilitychange", recheck);
  }, []);
  return (
    <>
      {who && !link ? <Screen who={who} at={at} /> : <Starting link={link} />}
      <Dialogs />
      <Toasts />
    </>
  );
}
