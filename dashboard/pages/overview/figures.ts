import type { Account, UsageItem } from "../../../protocol/accounts.ts";
import { api } from "../../lib/api.ts";
import { DAY_MS, sum } from "../../lib/format.ts";
import type { Period } from "../../lib/periods.ts";

const MOST_LISTED = 1000;
const TOP = 5;

/** Credits that the ledger has taken for work that usage does not count yet. */
export interface Held {
  credits: number;
  /** False when there is more live work than one request lists. */
  isComplete: boolean;
}

export interface OverviewData {
  account: Account;
  period: Period;
  usage: UsageItem[];
  hosts: UsageItem[];
  errors: UsageItem[];
  held: Held;
  /** Over the last week, or the account's life if that is shorter, but at least a day. */
  creditsPerDay: number;
}

async function heldCredits({ queued, running, sessions }: Account["active"]): Promise<Held> {
  const limit = MOST_LISTED;
  const statuses = queued + running > 0 ? (["queued", "running"] as const) : [];
  const pages = await Promise.all([
    ...statuses.map((status) => api.tasks.list({ status, limit })),
    ...(sessions > 0 ? [api.sessions.list({ status: "open", limit })] : []),
  ]);
  // By id, because a task may start between the two lists.
  const charges = new Map(pages.flatMap(({ items }) => items.map(({ id, credits }) => [id, credits] as const)));
  return { credits: sum([...charges.values()], Number), isComplete: pages.every((page) => !page.nextCursor) };
}

export async function loadOverview(period: Period): Promise<OverviewData> {
  const now = Date.now();
  const { from } = period;
  const [account, usage, hosts, errors, week] = await Promise.all([
    api.account.get(),
    api.usage({ from, groupBy: period.unit }),
    api.usage({ from, groupBy: "host", limit: TOP }),
    api.usage({ from, groupBy: "error" }),
    api.usage({ from: new Date(now - 7 * DAY_MS), groupBy: "mode" }),
  ]);
  const days = Math.min(7, Math.max(1, (now - Date.parse(account.createdAt)) / DAY_MS));
  return {
    account,
    period,
    usage: usage.items,
    hosts: hosts.items,
    errors: errors.items.sort((left, right) => right.tasks - left.tasks).slice(0, TOP),
    held: await heldCredits(account.active),
    creditsPerDay: sum(week.items, (item) => item.credits) / days,
  };
}
