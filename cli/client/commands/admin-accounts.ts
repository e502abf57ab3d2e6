import type { Command } from "commander";
import type { AccountLimits } from "../../../sdk/index.ts";
import { assignment, operatorCommand, repeated, wholeNumber } from "../define.ts";
import { CommandError } from "../exit.ts";
import { accountId } from "../names.ts";
import { EVERY, listed, SHOWN_ONCE, shown } from "../outcomes.ts";
import { count } from "../terminal.ts";

interface AccountFlags {
  name?: string;
  credits?: number;
  plan?: string;
  limit?: string[];
  resetLimits?: boolean;
}

const accountOptions = (command: Command): Command =>
  command
    .option("--plan <name>", "a plan from the settings")
    .option("--limit <name=value>", "requestsPerMinute, burst, concurrency, maxQueued or maxSessions", repeated);

const limitsFrom = ({ limit }: AccountFlags): Partial<AccountLimits> | undefined =>
  limit && Object.fromEntries(limit.map(assignment));

export function registerAdminAccountCommands(admin: Command): void {
  const accounts = admin.command("accounts").description("create, change and suspend accounts, by name or id");
  operatorCommand(accounts, {
    usage: "list",
    summary: "list accounts",
    run: async ({ foxgate }) =>
      listed(
        await Array.fromAsync(foxgate.admin.accounts.list(EVERY)),
        { id: "id", name: "name", status: "status", balance: "balance", plan: "plan", created: "createdAt" },
        "No accounts.",
      ),
  });
  operatorCommand<AccountFlags>(accounts, {
    usage: "create <name>",
    summary: "create an account and its first key",
    options: (command) => accountOptions(command.option("--credits <credits>", "its first balance", wholeNumber)),
    examples: ["foxgate admin accounts create Acme --credits 10000 --limit concurrency=20"],
    async run({ foxgate, args: [name], flags }) {
      const request = { name, credits: flags.credits, plan: flags.plan, limits: limitsFrom(flags) };
      return shown(await foxgate.admin.accounts.create(request), SHOWN_ONCE);
    },
  });
  operatorCommand(accounts, {
    usage: "show <account>",
    summary: "show an account and what it is running",
    run: async ({ foxgate, args: [account] }) =>
      shown(await foxgate.admin.accounts.get(await accountId(foxgate, account))),
  });
  operatorCommand<AccountFlags>(accounts, {
    usage: "update <account>",
    summary: "change an account's name, plan or limits; an empty plan removes it",
    options: (command) =>
      accountOptions(command.option("--name <name>", "a new name")).option("--reset-limits", "drop its own limits"),
    examples: ["foxgate admin accounts update Acme --limit maxQueued=20000"],
    async run({ foxgate, args: [account], flags }) {
      const { name, plan, limit, resetLimits } = flags;
      if (limit && resetLimits) throw new CommandError("Give --limit or --reset-limits, not both.");
      const changes = { name, plan: plan === "" ? null : plan, limits: resetLimits ? null : limitsFrom(flags) };
      return shown(await foxgate.admin.accounts.update(await accountId(foxgate, account), changes));
    },
  });
  for (const [verb, status, summary] of [
    ["suspend", "suspended", "refuse an account's requests"],
    ["activate", "active", "lift a suspension"],
  ] as const) {
    operatorCommand(accounts, {
      usage: `${verb} <account>`,
      summary,
      run: async ({ foxgate, args: [account] }) =>
        shown(await foxgate.admin.accounts.update(await accountId(foxgate, account), { status })),
    });
  }
  operatorCommand(accounts, {
    usage: "issue-key <account>",
    summary: "issue a key with every scope, for a customer who has lost theirs",
    run: async ({ foxgate, args: [account] }) =>
      shown(await foxgate.admin.accounts.issueKey(await accountId(foxgate, account)), SHOWN_ONCE),
  });

  operatorCommand<{ reference?: string }>(admin, {
    usage: "credits <account> <amount>",
    summary: "add credits to an account",
    options: (command) => command.option("--reference <text>", "credits are added once per reference"),
    examples: ["foxgate admin credits Acme 5000 --reference invoice-1042"],
    async run({ foxgate, args: [account, digits], flags }) {
      if (!/^\d+$/.test(digits)) throw new CommandError("The amount must be a whole number, in digits alone.");
      const reference = flags.reference ?? `cli-${crypto.randomUUID()}`;
      const data = await foxgate.admin.accounts.addCredits(await accountId(foxgate, account), {
        amount: Number(digits),
        reference,
      });
      // With a reference of our own, a repeat can only be our own retry.
      const isNew = data.applied || flags.reference === undefined;
      const done = isNew ? `Added ${count(Number(digits), "credit")}.` : "That reference was already credited.";
      return { data: { ...data, reference }, text: `${done} The balance is ${count(data.balance, "credit")}.` };
    },
  });
}
