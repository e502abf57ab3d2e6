import type { VNode } from "preact";
import type { Account } from "../../protocol/accounts.ts";
import { count } from "../lib/format.ts";
import { LIMITS } from "../lib/labels.ts";
import { Meter } from "./values.tsx";

export function LimitsInUse({ account: { active, limits, refundsToday } }: { account: Account }): VNode {
  return (
    <div class="stack tight">
      <Meter label={LIMITS.concurrency} used={active.running} limit={limits.concurrency} />
      <Meter label={LIMITS.maxQueued} used={active.queued} limit={limits.maxQueued} />
      <Meter label={LIMITS.maxSessions} used={active.sessions} limit={limits.maxSessions} />
      <Meter label={LIMITS.maxRefundsPerDay} used={refundsToday} limit={limits.maxRefundsPerDay} />
      {(["requestsPerMinute", "burst", "maxUnchargedBytesPerDay"] as const).map((name) => (
        <div key={name} class="meter">
          <span>{LIMITS[name]}</span>
          <span class="muted">up to {count(limits[name])}</span>
        </div>
      ))}
    </div>
  );
}
