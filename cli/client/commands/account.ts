import { type Command, Option } from "commander";
import type { Key, KeyRequest, UsageItem, UsageQuery } from "../../../sdk/index.ts";
import { commaList, customerCommand, wholeNumber } from "../define.ts";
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

export function registerAccountCommands(program: Command): void {
  customerCommand<UsageQuery & { groupBy: string }>(program, {
    usage: "usage",
    summary: "show the balance, and what was spent",
    options: (command) =>
      command
        .addOption(new Option("--group-by <group>", "what each row sums").choices(GROUPS).default("day"))
        .option("--from <date>", "such as 2026-01-01, in UTC")
        .option("--to <date>", "the last day to include"),
    examples: ["foxgate usage", "foxgate usage --group-by host --from 2026-01-01"],
    async run({ foxgate, flags: { groupBy, from, to } }) {
      const account = await foxgate.account.get();
      const usage = await Array.fromAsync(foxgate.usage({ groupBy, from, to }));
      const { queued, running, sessions } = account.active;
      const now = `${queued} queued, ${running} running, ${count(sessions, "session")} open`;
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
      const text = `${safeLine(account.name)}: ${count(account.balance, "credit")} left; ${now}\n\n${rows}`;
      return { data: { account, usage }, text };
    },
  });

  const keys = program.command("keys").description("list, create, rotate and revoke API keys, by name or id");
  customerCommand(keys, {
    usage: "list",
    summary: "list the account's keys",
    run: async ({ foxgate }) =>
      listed(
        await Array.fromAsync(foxgate.keys.list(EVERY)),
        {
          id: "id",
          name: "name",
          prefix: "prefix",
          status: statusOf,
          scopes: "scopes",
          used: "creditsUsed",
          limit: "creditLimit",
          expires: "expiresAt",
        },
        "No keys.",
      ),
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
  customerCommand(keys, {
    usage: "revoke <key>",
    summary: "revoke a key for good",
    run: async ({ foxgate, args: [key] }) => shown(await foxgate.keys.revoke(await keyId(foxgate, key))),
  });
}
