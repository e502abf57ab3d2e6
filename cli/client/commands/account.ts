import { type Command, Option } from "commander";
import type { Account, Key, KeyRequest, UsageItem, UsageQuery } from "../../../sdk/index.ts";
import type { Lister } from "../../../sdk/lists.ts";
import { commaList, customerCommand, type Outcome, wholeNumber } from "../define.ts";
import { keyId } from "../names.ts";
import { EVERY, listed, SHOWN_ONCE, shown } from "../outcomes.ts";
import { count, safeLine, table } from "../terminal.ts";

const GROUPS = ["day", "hour", "mode", "host", "key", "error"];

function withTotal(items: UsageItem[]): UsageItem[] {
  const total = { group: "total", tasks: 0, succeeded: 0, failed: 0, credits: 0, durationMs: 0 };
  for (const item of items) {
    for (const name of ["tasks", "succeeded", "failed", "credits"] as const) total[name] += item[name];
  }
  return items.length > 1 ? [...items, total] : items;
}

function statusOf({ revokedAt, expiresAt }: Key): string {
  if (revokedAt) return "revoked";
  return expiresAt && Date.parse(expiresAt) <= Date.now() ? "expired" : "active";
}

export type UsageFlags = UsageQuery & { groupBy: string };

export const usageOptions = (command: Command): Command =>
  command
    .addOption(new Option("--group-by <group>", "what each row sums").choices(GROUPS).default("day"))
    .option("--from <date>", "such as 2026-01-01, in UTC")
    .option("--to <date>", "the last day to include");

function describeAccount({ name, balance, owed, active, refundsToday, limits }: Account): string {
  const facts = [
    `${count(balance, "credit")} left`,
    owed > 0 && `${count(owed, "credit")} owed`,
    `${active.queued} queued, ${active.running} running, ${count(active.sessions, "session")} open`,
    refundsToday > 0 && `${refundsToday} of today's ${count(limits.maxRefundsPerDay, "refund")} used`,
  ];
  return `${safeLine(name)}: ${facts.filter(Boolean).join("; ")}`;
}

export async function usageOutcome(
  { groupBy, from, to }: UsageFlags,
  account: Account,
  list: Lister<UsageItem, UsageQuery>,
): Promise<Outcome> {
  const usage = await Array.fromAsync(list({ groupBy, from, to }));
  const rows = table(
    withTotal(usage),
    {
      [groupBy]: (item: UsageItem) => item.group,
      tasks: "tasks",
      succeeded: "succeeded",
      failed: "failed",
      credits: "credits",
    },
    "Nothing was used.",
  );
  return { data: { account, usage }, text: `${describeAccount(account)}\n\n${rows}` };
}

export async function keysOutcome(list: Lister<Key>): Promise<Outcome> {
  const keys = await Array.fromAsync(list(EVERY));
  return listed(
    keys,
    {
      id: "id",
      name: "name",
      prefix: "prefix",
      status: statusOf,
      scopes: "scopes",
      used: "creditsUsed",
      limit: "creditLimit",
      expires: "expiresAt",
      // By id, because whoever mints a key chooses its name.
      "minted by": "parentId",
    },
    "No keys.",
  );
}

export function registerAccountCommands(program: Command): void {
  customerCommand<UsageFlags>(program, {
    usage: "usage",
    summary: "show the balance, and what was spent",
    options: usageOptions,
    examples: ["foxgate usage", "foxgate usage --group-by host --from 2026-01-01"],
    run: async ({ foxgate, flags }) => usageOutcome(flags, await foxgate.account.get(), foxgate.usage),
  });

  const keys = program.command("keys").description("list, create, rotate and revoke API keys, by name or id");
  customerCommand(keys, {
    usage: "list",
    summary: "list the account's keys, and which minted which",
    run: ({ foxgate }) => keysOutcome((query) => foxgate.keys.list(query)),
  });
  customerCommand<KeyRequest>(keys, {
    usage: "create [name]",
    summary: "create a key, no stronger than the one in use",
    options: (command) =>
      command
        .option("--scopes <list>", "of run, read and manage (default: those of the key in use)", commaList)
        .option("--credit-limit <credits>", "the most that it may spend", wholeNumber)
        .option("--expires-at <date>", "such as 2030-01-31"),
    examples: ["foxgate keys create crawler --scopes run --credit-limit 5000"],
    run: async ({ foxgate, args: [name], flags: { scopes, creditLimit, expiresAt } }) =>
      shown(await foxgate.keys.create({ name, scopes, creditLimit, expiresAt }), SHOWN_ONCE),
  });
  customerCommand(keys, {
    usage: "rotate <key>",
    summary: "replace a key's secret; the old one stops working",
    run: async ({ foxgate, args: [key] }) => shown(await foxgate.keys.rotate(await keyId(foxgate, key)), SHOWN_ONCE),
  });
  customerCommand<{ descendants?: boolean }>(keys, {
    usage: "revoke <key>",
    summary: "revoke a key for good",
    options: (command) => command.option("--descendants", "also every key that it minted, as you should if it leaked"),
    run: async ({ foxgate, args: [key], flags: { descendants } }) =>
      shown(await foxgate.keys.revoke(await keyId(foxgate, key), { descendants })),
  });
}
