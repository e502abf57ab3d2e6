import type { VNode } from "preact";
import { useEffect } from "preact/hooks";
import type { Role } from "../../protocol/sign-in.ts";
import { onSubmit, textOf } from "../lib/forms.ts";
import { useAction } from "../lib/queries.ts";
import { href, redirect } from "../lib/router.ts";
import { signIn, signInNotice } from "../lib/sign-in.ts";
import { useStore } from "../lib/store.ts";
import { Button } from "../ui/button.tsx";
import { Input } from "../ui/fields.tsx";
import { Card } from "../ui/layout.tsx";
import { ErrorNotice, Notice } from "../ui/states.tsx";
import { Brand } from "./brand.tsx";

const TEXTS = {
  either: {
    label: "API key or admin token",
    hint: "A key opens its account. The admin token opens the operator's pages.",
  },
  customer: { label: "API key", hint: "You stay signed in as the operator too." },
  operator: { label: "Admin token", hint: "You stay signed in to your account too." },
};

/** `wanted` is the role that the page behind this one needs. */
export function SignInPage({ wanted, hasOther }: { wanted?: Role; hasOther: boolean }): VNode {
  const { busy, error, run } = useAction();
  const notice = useStore(signInNotice);
  useEffect(() => {
    document.title = "Sign in · Foxgate";
    document.querySelector("input")?.focus();
  }, []);
  async function submit(form: FormData): Promise<void> {
    const who = await signIn(textOf(form, "secret"));
    if (wanted && !who[wanted]) redirect("/");
  }
  return (
    <main class="gate">
      <Brand />
      <Card>
        <h1>Sign in</h1>
        <form class="stack" onSubmit={onSubmit((form) => run(() => submit(form)))}>
          {notice && !error && <Notice tone="warn">{notice}</Notice>}
          <Input {...TEXTS[hasOther && wanted ? wanted : "either"]} name="secret" type="password" required />
          <ErrorNotice error={error} />
          <Button look="primary" busy={busy}>
            Sign in
          </Button>
        </form>
      </Card>
      <p class="muted">
        {hasOther ? <a href={href("/")}>Back to the dashboard</a> : <a href="/docs">API reference</a>}
      </p>
    </main>
  );
}
