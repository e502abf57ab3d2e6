import type { Command } from "commander";
import { operatorCommand } from "../define.ts";
import { accountId } from "../names.ts";
import { firstOf, limitOption, listed, pageFor } from "../outcomes.ts";
import { keysOutcome, type UsageFlags, usageOptions, usageOutcome } from "./account.ts";
import { type TaskFilters, taskFilterOptions, tasksOutcome } from "./history.ts";

/** A customer's history, as the customer sees it, but for results and secrets. */
export function registerSupportCommands(accounts: Command): void {
  operatorCommand<TaskFilters>(accounts, {
    usage: "tasks <account>",
    summary: "list or search an account's tasks, newest first",
    options: taskFilterOptions,
    examples: ["foxgate admin accounts tasks Acme --status failed"],
    async run({ foxgate, args: [account], flags }) {
      const id = await accountId(foxgate, account);
      const { tasks, keys } = foxgate.admin.accounts;
      return tasksOutcome(
        flags,
        (query) => tasks(id, query),
        (query) => keys(id, query),
      );
    },
  });
  operatorCommand<{ limit: number }>(accounts, {
    usage: "ledger <account>",
    summary: "list the changes to an account's balance, newest first",
    options: limitOption,
    run: async ({ foxgate, args: [account], flags: { limit } }) =>
      listed(
        await firstOf(foxgate.admin.accounts.ledger(await accountId(foxgate, account), pageFor(limit)), limit),
        {
          when: "createdAt",
          kind: "kind",
          amount: "amount",
          balance: "balance",
          owed: ({ owedChange }) => owedChange || null,
          for: ({ taskId, sessionId, reference }) => taskId ?? sessionId ?? reference,
        },
        "No entries.",
      ),
  });
  operatorCommand<UsageFlags>(accounts, {
    usage: "usage <account>",
    summary: "show an account's balance, and what it spent",
    options: usageOptions,
    async run({ foxgate, args: [account], flags }) {
      const id = await accountId(foxgate, account);
      const { get, usage } = foxgate.admin.accounts;
      return usageOutcome(flags, await get(id), (query) => usage(id, query));
    },
  });
  operatorCommand(accounts, {
    usage: "keys <account>",
    summary: "list an account's keys, and which minted which",
    async run({ foxgate, args: [account] }) {
      const id = await accountId(foxgate, account);
      return keysOutcome((query) => foxgate.admin.accounts.keys(id, query));
    },
  });
}
