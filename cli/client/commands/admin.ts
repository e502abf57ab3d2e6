import type { Command } from "commander";
import type { CrashesQuery, TelemetryQuery } from "../../../sdk/admin.ts";
import type { Rollup } from "../../../sdk/index.ts";
import { operatorCommand } from "../define.ts";
import { CommandError, EXIT } from "../exit.ts";
import { accountId } from "../names.ts";
import { EVERY, listed, shown } from "../outcomes.ts";
import { settingsChanges } from "../settings-changes.ts";
import { type Columns, details, safeLine, table } from "../terminal.ts";
import { registerAdminAccountCommands } from "./admin-accounts.ts";
import { registerAdminNodeCommands } from "./admin-nodes.ts";

function registerSettingsCommand(admin: Command): void {
  operatorCommand(admin, {
    usage: "settings [name=value...]",
    summary: "show prices, plans, site rules and retention, or change them",
    examples: [
      "foxgate admin settings prices.browser=4 requireRobots=true",
      "foxgate admin settings domainPrices.example.com.browser=10 plans.pro.concurrency=50",
      "foxgate admin settings deniedDomains=example.org,example.net",
      "foxgate admin settings plans.pro=null",
      "foxgate admin settings historyRetentionMs=7776000000",
    ],
    async run({ foxgate, args }) {
      const current = await foxgate.admin.settings.get();
      if (args.length === 0) return shown(current);
      return shown(await foxgate.admin.settings.update(settingsChanges(args, current)));
    },
  });
}

function registerReportCommands(admin: Command): void {
  operatorCommand<{ account?: string }>(admin, {
    usage: "audit",
    summary: "check balances, charges and deadlines; exits with 2 on a problem",
    options: (command) => command.option("--account <account>", "only this account, by name or id"),
    async run({ foxgate, flags }) {
      const id = flags.account === undefined ? undefined : await accountId(foxgate, flags.account);
      if (id) await foxgate.admin.accounts.get(id);
      const data = await foxgate.admin.audit({ accountId: id });
      const text = table(
        data.problems,
        { check: "check", id: "id", problem: "message" },
        "The audit found no problems.",
      );
      return { data, text, exitCode: data.ok ? undefined : EXIT.failed };
    },
  });
  operatorCommand(admin, {
    usage: "storage",
    summary: "show the database's size, and whether it runs short",
    async run({ foxgate }) {
      const data = await foxgate.admin.storage();
      const { warning, ...sizes } = data;
      return { ...shown(sizes, warning ?? undefined), data };
    },
  });
  operatorCommand(admin, {
    usage: "metrics",
    summary: "print queue depth and node load as Prometheus text",
    async run({ foxgate }) {
      const text = await foxgate.admin.metrics();
      return { data: { text }, text };
    },
  });
  operatorCommand<TelemetryQuery & { groupBy: string }>(admin, {
    usage: "telemetry",
    summary: "sum the outcomes that nodes have reported",
    options: (command) =>
      command
        .option("--group-by <list>", "of hour, name, outcome, engine, site and version", "name,outcome,engine")
        .option("--from <date>", "such as 2026-01-01, in UTC")
        .option("--to <date>", "the end of the range")
        .option("--site <host>", "only this site")
        .option("--outcome <outcome>", "only this outcome"),
    examples: ["foxgate admin telemetry --group-by site,outcome --from 2026-01-01"],
    async run({ foxgate, flags: { groupBy, from, to, site, outcome } }) {
      const items = await Array.fromAsync(foxgate.admin.telemetry({ ...EVERY, groupBy, from, to, site, outcome }));
      const columns: Columns<Rollup> = {
        ...Object.fromEntries(groupBy.split(",").map((name) => [name, (item: Rollup) => item[name as keyof Rollup]])),
        count: "count",
        "mean ms": (item) => Math.round(item.meanMs),
        "p95 ms": "p95Ms",
      };
      return listed(items, columns, "Nothing was reported.");
    },
  });
  operatorCommand<CrashesQuery>(admin, {
    usage: "crashes [signature]",
    summary: "list crash groups, or show one with its stack",
    options: (command) =>
      command.option("--kind <kind>", "crash, stall or repeated_failure").option("--sort <order>", "lastSeen or count"),
    async run({ foxgate, args: [signature], flags: { kind, sort } }) {
      const groups = await Array.fromAsync(foxgate.admin.crashes({ ...EVERY, kind, sort }));
      if (signature) {
        const group = groups.find((one) => one.signature === signature);
        if (!group) throw new CommandError(`No crash group has the signature ${signature}.`);
        const { stack, ...fields } = group;
        return { data: group, text: `${details(fields)}\n\n${stack}` };
      }
      return listed(
        groups,
        {
          signature: "signature",
          kind: "kind",
          count: "count",
          "last seen": "lastSeenAt",
          message: (group) => safeLine(group.message).slice(0, 80),
        },
        "No crashes were reported.",
      );
    },
  });
}

export function registerAdminCommands(program: Command): void {
  const admin = program.command("admin").description("operate a gateway, with FOXGATE_ADMIN_TOKEN");
  registerAdminAccountCommands(admin);
  registerAdminNodeCommands(admin);
  registerSettingsCommand(admin);
  registerReportCommands(admin);
}
