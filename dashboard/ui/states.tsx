import type { ComponentChildren, VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { messageOf } from "../lib/format.ts";
import { type Query, refresh } from "../lib/queries.ts";
import { Button } from "./button.tsx";
import { Icon, type IconName } from "./icon.tsx";

export type Tone = "good" | "bad" | "warn" | "info" | "plain";

interface EmptyProps {
  icon: IconName;
  title: string;
  children?: ComponentChildren;
  action?: ComponentChildren;
}

export function Empty({ icon, title, children, action }: EmptyProps): VNode {
  return (
    <div class="empty">
      <span class="emblem">
        <Icon name={icon} />
      </span>
      <strong>{title}</strong>
      {children && <p>{children}</p>}
      {action}
    </div>
  );
}

export function Notice({ tone, children }: { tone: Tone; children: ComponentChildren }): VNode {
  return (
    <div class={`notice ${tone}`} role={tone === "bad" ? "alert" : "status"}>
      <Icon name={tone === "good" ? "check" : "warning"} />
      <div>{children}</div>
    </div>
  );
}

/** It scrolls into sight, because in a long form it can be far from the button that was pressed. */
export function ErrorNotice({ error }: { error: unknown }): VNode | null {
  const frame = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => void frame.current?.scrollIntoView({ block: "nearest" }), [error]);
  if (!error) return null;
  return (
    <div ref={frame}>
      <Notice tone="bad">{messageOf(error)}</Notice>
    </div>
  );
}

export function Loading(): VNode {
  return (
    <div class="skeleton" role="status" aria-label="Loading" aria-busy="true">
      <span />
      <span />
      <span />
      <span />
    </div>
  );
}

/** Shows a query's data, or that it is loading, or why it is missing or out of date. */
export function Loaded<Data>({
  query,
  children,
}: {
  query: Query<Data>;
  children(data: Data): ComponentChildren;
}): VNode {
  const { data, error } = query;
  if (data !== undefined) {
    return (
      <>
        {error ? <Notice tone="warn">This may be out of date. {messageOf(error)}</Notice> : null}
        {children(data)}
      </>
    );
  }
  if (!error) return <Loading />;
  return (
    <div role="alert">
      <Empty icon="warning" title="This could not be loaded" action={<Button onClick={refresh}>Try again</Button>}>
        {messageOf(error)}
      </Empty>
    </div>
  );
}
