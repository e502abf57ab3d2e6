import type { Command } from "commander";
import type { AccountLimits } from "../../../sdk/index.ts";
import { confirmByTyping } from "../confirm.ts";
import { assignment, operatorCommand, repeated, wholeNumber } from "../define.ts";
import { CommandError, EXIT } from "../exit.ts";
import { accountId } from "../names.ts";
import { EVERY, listed, SHOWN_ONCE, shown } from "../outcomes.ts";
import { count } from "../terminal.ts";
import { registerSupportCommands } from "./admin-support.ts";

interface AccountFlags {
  name?: string;
  email?: string;
  credits?: number;
  plan?: string;
  limit?: string[];
  resetLimits?: boolean;
}

const accountOptions = (command: Command): Command =>
  command
    .option("--email <address>", "where the customer can be reached")
    .option("--plan <name>", "a plan from the settings")
    .option("--limit <name=value>", "such as concurrency=20; `accounts show` lists the names", repeated);

const limitsFrom = ({ limit }: AccountFlags): Partial<AccountLimits> | undefined =>
  limit && Object.fromEntries(limit.map(assignment));

const TRANSFERS = [
  {
    name: "credits",
    method: "addCredits",
    summary: "add credits to an account",
    done: "Added",
    past: "credited",
    example: "invoice-1042",
  },
  {
    name: "debit",
    method: "debit",
    summary: "take credits back; what the balance lacks is owed",
    done: "Debited",
    past: "debited",
    example: "chargeback-17",
  },
] as const;

function registerTransferCommand(admin: Command, transfer: (typeof TRANSFERS)[number]): void {
  const { name, method, summary, done, past, example } = transfer;
  operatorCommand<{ reference?: string }>(admin, {
    usage: `${name} <account> <amount>`,
    summary,
    options: (command) => command.option("--reference <text>", "each reference counts once"),
    examples: [`foxgate admin ${name} Acme 5000 --reference ${example}`],
    async run({ foxgate, args: [account, digits], flags }) {
      if (!/^\d+$/.test(digits)) throw new CommandError("The amount must be a whole number, in digits alone.");
      const request = { amount: Number(digits), reference: flags.reference ?? `cli-${crypto.randomUUID()}` };
      const data = await foxgate.admin.accounts[method](await accountId(foxgate, account), request);
      // With a reference of our own, a repeat can only be our own retry.
      const isNew = data.applied || flags.reference === undefined;
      const change = isNew ? `${done} ${count(request.amount, "credit")}.` : `That reference was already ${past}.`;
      const owed = data.owed ? ` It owes ${count(data.owed, "credit")}.` : "";
      const text = `${change} The balance is ${count(data.balance, "credit")}.${owed}`;
      return { data: { ...data, reference: request.reference }, text };
    },
  });
}

function registerEndingCommands(accounts: Command): void {
  operatorCommand(accounts, {
    usage: "cancel <account>",
    summary: "cancel and refund an account's tasks, and close its sessions",
    async run({ foxgate, args: [account] }) {
      const id = await accountId(foxgate, account);
      const data = await foxgate.admin.accounts.cancel(id);
      const done = `Cancelled ${count(data.tasks, "task")} and closed ${count(data.sessions, "session")}.`;
      if (!data.more) return { data, text: done };
      return { data, text: `${done} Some work has not ended yet: run this again.`, exitCode: EXIT.error };
    },
  });
  operatorCommand<{ yes?: boolean }>(accounts, {
    usage: "delete <account>",
    summary: "cancel an account's work, and erase all of its data but anonymous ledger totals",
    options: (command) => command.option("-y, --yes", "do not ask for confirmation"),
    async run({ foxgate, args: [account], flags: { yes } }) {
      const id = await accountId(foxgate, account);
      if (!yes) {
        const { name, balance } = await foxgate.admin.accounts.get(id);
        const warning = `This erases ${name} (${id}, ${count(balance, "credit")}) and all of its data, for good.`;
        await confirmByTyping(warning, "its name or id", [name, id]);
      }
      const data = await foxgate.admin.accounts.delete(id);
      const rest = data.erased ? "Its data is erased." : "Erasing its data goes on in the background.";
      return { data, text: `${id} is deleted. ${rest}` };
    },
  });
}

export function registerAdminAccountCommands(admin: Command): void {
  const accounts = admin
    .command("accounts")
    .description("create, change, inspect and delete accounts, by name, email or id");
  operatorCommand<{ search?: string }>(accounts, {
    usage: "list",
    summary: "list or search accounts",
    options: (command) => command.option("-q, --search <text>", "an id, or a part of a name or an email address"),
    run: async ({ foxgate, flags }) =>
      listed(
        await Array.fromAsync(foxgate.admin.accounts.list({ ...EVERY, q: flags.search })),
        {
          id: "id",
          name: "name",
          status: "status",
          balance: "balance",
          owed: "owed",
          plan: "plan",
          email: "email",
          created: "createdAt",
        },
        "No accounts.",
      ),
  });
  operatorCommand<AccountFlags>(accounts, {
    usage: "create <name>",
    summary: "create an account and its first key",
    options: (command) => accountOptions(command.option("--credits <credits>", "its first balance", wholeNumber)),
    examples: ["foxgate admin accounts create Acme --credits 10000 --limit concurrency=20"],
    async run({ foxgate, args: [name], flags }) {
      const request = { name, email: flags.email, credits: flags.credits, plan: flags.plan, limits: limitsFrom(flags) };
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
    summary: "change an account's name, email, plan or limits; an empty email or plan removes it",
    options: (command) =>
      accountOptions(command.option("--name <name>", "a new name")).option("--reset-limits", "drop its own limits"),
    examples: ["foxgate admin accounts update Acme --limit maxQueued=20000"],
    async run({ foxgate, args: [account], flags }) {
      const { name, email, plan, limit, resetLimits } = flags;
      if (limit && resetLimits) throw new CommandError("Give --limit or --reset-limits, not both.");
      const changes = {
        name,
        email: email === "" ? null : email,
        plan: plan === "" ? null : plan,
        limits: resetLimits ? null : limitsFrom(flags),
      };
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

  registerEndingCommands(accounts);
  registerSupportCommands(accounts);
  for (const transfer of TRANSFERS) registerTransferCommand(admin, transfer);
}
