import type { ComponentChildren, VNode } from "preact";
import { useEffect } from "preact/hooks";
import { href } from "../lib/router.ts";
import { Icon } from "./icon.tsx";

interface Titled {
  about?: ComponentChildren;
  actions?: ComponentChildren;
  children?: ComponentChildren;
}

interface PageProps extends Titled {
  title: string;
  parent?: { path: string; title: string };
  badge?: ComponentChildren;
}

export function Page({ title, about, parent, badge, actions, children }: PageProps): VNode {
  useEffect(() => {
    document.title = `${title} · Foxgate`;
  }, [title]);
  return (
    <div class="page">
      <header>
        <div class="heading">
          {parent && (
            <a class="parent" href={href(parent.path)}>
              <Icon name="back" />
              {parent.title}
            </a>
          )}
          <div class="row">
            <h1 title={title}>{title}</h1>
            {badge}
          </div>
          {about && <p>{about}</p>}
        </div>
        {actions && <div class="row wrap">{actions}</div>}
      </header>
      {children}
    </div>
  );
}

/** `flush` is for contents that run to the card's edges, such as a table. */
export function Card({ title, about, actions, flush, children }: Titled & { title?: string; flush?: boolean }): VNode {
  return (
    <section class="card" aria-label={title}>
      {title && (
        <header>
          <div>
            <h2>{title}</h2>
            {about && <p>{about}</p>}
          </div>
          {actions && <div class="row wrap">{actions}</div>}
        </header>
      )}
      {flush ? children : <div class="body stack">{children}</div>}
    </section>
  );
}

export interface Figure {
  label: string;
  value: string;
  note?: ComponentChildren;
}

export function Figures({ figures }: { figures: Figure[] }): VNode {
  return (
    <dl class="figures">
      {figures.map(({ label, value, note }) => (
        <div key={label}>
          <dt>{label}</dt>
          <dd class="value">{value}</dd>
          {note && <dd class="note">{note}</dd>}
        </div>
      ))}
    </dl>
  );
}

/** Facts without a value are left out. */
export function Facts({ facts }: { facts: Record<string, ComponentChildren> }): VNode {
  return (
    <dl class="facts">
      {Object.entries(facts)
        .filter(([, value]) => value || value === 0)
        .map(([label, value]) => (
          <div key={label}>
            <dt>{label}</dt>
            <dd>{value}</dd>
          </div>
        ))}
    </dl>
  );
}
