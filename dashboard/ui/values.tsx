import type { ComponentChildren, VNode } from "preact";
import { count, fullTime, NONE, relativeTime, words } from "../lib/format.ts";
import { createStore, useStore } from "../lib/store.ts";
import type { Tone } from "./states.tsx";

const TONES: Record<string, Tone> = {
  succeeded: "good",
  delivered: "good",
  online: "good",
  active: "good",
  open: "good",
  credit: "good",
  failed: "bad",
  suspended: "bad",
  offline: "bad",
  disabled: "bad",
  crash: "bad",
  queued: "warn",
  pending: "warn",
  draining: "warn",
  debit: "warn",
  repayment: "warn",
  differs: "warn",
  stall: "warn",
  repeated_failure: "warn",
  running: "info",
  refund: "info",
  in_use: "info",
};

export function Status({ value }: { value: string }): VNode {
  return <span class={`status ${TONES[value] ?? "plain"}`}>{words(value)}</span>;
}

export function Tags({ tags }: { tags: readonly string[] }): VNode {
  return (
    <span class="tags">
      {tags.length === 0 && <span class="muted">{NONE}</span>}
      {tags.map((tag) => (
        <span key={tag} class="tag">
          {tag}
        </span>
      ))}
    </span>
  );
}

const tick = createStore(0);
setInterval(() => document.hidden || tick.set(Date.now()), 5000);

export function Time({ at, otherwise = NONE }: { at: string | null; otherwise?: string }): VNode {
  useStore(tick);
  if (!at) return <span class="muted">{otherwise}</span>;
  return (
    <time dateTime={at} title={fullTime(at)}>
      {relativeTime(at, Date.now())}
    </time>
  );
}

/** A name over a quieter second line. Each is cut short where it does not fit. */
export function Named({ name, to, detail }: { name: string; to?: string; detail?: ComponentChildren }): VNode {
  const Name = to ? "a" : "span";
  return (
    <div class="named">
      <Name class="name" href={to} title={name}>
        {name}
      </Name>
      {detail && <small>{detail}</small>}
    </div>
  );
}

function Bar({ share, tone }: { share: number; tone?: Tone }): VNode {
  return (
    <div class={`bar ${tone ?? ""}`}>
      <span style={{ width: `${share > 0 ? Math.min(100, Math.max(1, share * 100)) : 0}%` }} />
    </div>
  );
}

export function Meter({ label, used, limit }: { label: string; used: number; limit: number }): VNode {
  const share = limit === 0 ? 0 : used / limit;
  return (
    <div class="meter">
      <span>{label}</span>
      <span class="muted">
        <b>{count(used)}</b> / {count(limit)}
      </span>
      <Bar share={share} tone={share >= 0.9 ? "warn" : undefined} />
    </div>
  );
}

export interface Rank {
  name: string;
  to?: string;
  value: number;
}

export function Ranking({ ranks, tone, none }: { ranks: Rank[]; tone?: Tone; none: string }): VNode {
  const most = Math.max(1, ...ranks.map((rank) => rank.value));
  if (ranks.length === 0) return <p class="blank">{none}</p>;
  return (
    <ol class="stack tight">
      {ranks.map(({ name, to, value }) => (
        <li key={name} class="meter">
          {to ? <a href={to}>{name}</a> : <span>{name}</span>}
          <b>{count(value)}</b>
          <Bar share={value / most} tone={tone} />
        </li>
      ))}
    </ol>
  );
}
