import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Role, SignIn } from "../../protocol/sign-in.ts";
import { href, redirect } from "../lib/router.ts";
import { signOut } from "../lib/sign-in.ts";
import { useStore } from "../lib/store.ts";
import { chooseTheme, THEMES, theme } from "../lib/theme.ts";
import { Button } from "../ui/button.tsx";
import { Segments } from "../ui/fields.tsx";
import { Icon } from "../ui/icon.tsx";
import { Brand } from "./brand.tsx";
import { menuOf } from "./routes.ts";

interface SectionProps {
  of: Role;
  title: string;
  path: string;
  onChoose(): void;
}

function Section({ of, title, path, onChoose }: SectionProps): VNode {
  async function leave(): Promise<void> {
    await signOut(of);
    redirect("/");
  }
  return (
    <div>
      <div class="menu-title">
        <span title={title}>{title}</span>
        <Button look="quiet" icon="leave" label={`Sign out as ${of}`} onClick={leave} />
      </div>
      {menuOf(of).map(
        ({ path: own, menu }) =>
          menu && (
            <a key={own} href={href(own)} aria-current={path.startsWith(own) ? "page" : undefined} onClick={onChoose}>
              <Icon name={menu[1]} />
              {menu[0]}
            </a>
          ),
      )}
    </div>
  );
}

export function Sidebar({ who, path }: { who: SignIn; path: string }): VNode {
  const [open, setOpen] = useState(false);
  const close = (): void => setOpen(false);
  useEffect(close, [path]);
  return (
    <header class={`side ${open ? "open" : ""}`}>
      <div class="side-top">
        <Brand />
        <button
          type="button"
          class="button quiet square"
          aria-label="Menu"
          aria-expanded={open}
          onClick={() => setOpen(!open)}
        >
          <Icon name={open ? "close" : "menu"} />
        </button>
      </div>
      <nav class="menu" aria-label="Main">
        {who.customer && <Section of="customer" title={who.customer.accountName} path={path} onChoose={close} />}
        {who.operator && <Section of="operator" title="Operator" path={path} onChoose={close} />}
        <div class="menu-end">
          {!(who.customer && who.operator) && (
            <a href={href(who.operator ? "/overview" : "/operator/nodes")}>
              <Icon name="plus" />
              {who.operator ? "Sign in with a key" : "Sign in as operator"}
            </a>
          )}
          <a href="/docs">
            <Icon name="book" />
            API reference
          </a>
          <Segments label="Theme" options={THEMES} value={useStore(theme)} onChange={chooseTheme} />
        </div>
      </nav>
    </header>
  );
}
