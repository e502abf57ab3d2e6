import type { Command } from "commander";
import type { CrashesQuery, TelemetryQuery } from "../../../sdk/admin.ts";
import type { NodeInfo, Rollup } from "../../../sdk/index.ts";
import { operatorCommand } from "../define.ts";
import { CommandError, EXIT } from "../exit.ts";
import { accountId, nodeId } from "../names.ts";
import { EVERY, listed, shown } from "../outcomes.ts";
import { settingsChanges } from "../settings-changes.ts";
import { type Columns, details, safeLine, table } from "../terminal.ts";
import { registerAdminAccountCommands } from "./admin-accounts.ts";

const shellWord = (text: string): string =>
  /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;

const load = (kind: keyof NodeInfo["slots"]) => (node: NodeInfo) => `${node.busy[kind]}/${node.slots[kind]}`;

const nodeTable = (nodes: NodeInfo[]): string =>
  table(
    nodes,
    {
      id: "id",
      name: "name",
      pool: "pool",
      status: "status",
      engines: (node) => node.engines.map((engine) => engine.name),
      browser: load("browser"),
      http: load("http"),
      sessions: load("session"),
      version: "version",
    },
    "No nodes.",
  );

function registerNodeCommands(admin: Command): void {
  const nodes = admin.command("nodes").description("add, drain and revoke nodes, by name or id");
  operatorCommand(nodes, {
    usage: "list",
    summary: "list nodes and their load",
    async run({ foxgate }) {
      const data = await Array.fromAsync(foxgate.admin.nodes.list(EVERY));
      return { data, text: nodeTable(data) };
    },
  });
  operatorCommand<{ pool?: string }>(nodes, {
    usage: "create <name>",
    summary: "register a node, and print the command with which it joins",
    options: (command) => command.option("--pool <name>", "its pool, which is created if need be (default: default)"),
    examples: ["foxgate admin nodes create rack-1 --pool eu"],
    async run({ foxgate, args: [name], flags: { pool } }) {
      const node = await foxgate.admin.nodes.create({ name, pool });
      const joinCommand = `FOXGATE_URL=${shellWord(foxgate.url)} FOXGATE_NODE_TOKEN=${shellWord(node.token)} foxgate node`;
      const advice = "Run this on the node's machine. The token is not shown again.";
      const text = `${details({ id: node.id, name: node.name, pool: node.pool })}\n\n${advice}\n\n  ${joinCommand}`;
      return { data: { ...node, joinCommand }, text };
    },
  });
  for (const [verb, summary] of [
    ["drain", "let a node finish what it holds, and then stop"],
    ["revoke", "revoke a node's token and take back its work"],
  ] as const) {
    operatorCommand(nodes, {
      usage: `${verb} <node>`,
      summary,
      async run({ foxgate, args: [node] }) {
        const data = await foxgate.admin.nodes[verb](await nodeId(foxgate, node));
        return { data, text: nodeTable([data]) };
      },
    });
  }
  operatorCommand(admin, {
    usage: "pools",
    summary: "list pools and their queues",
    run: async ({ foxgate }) =>
      listed(
        await Array.fromAsync(foxgate.admin.pools.list()),
        {
          name: "name",
          nodes: "nodes",
          queued: "queued",
          running: "running",
          sessions: "sessions",
          "longest wait ms": "oldestWaitMs",
        },
        "No pools.",
      ),
  });
}

function registerSettingsCommand(admin: Command): void {
  operatorCommand(admin, {
    usage: "settings [name=value...]",
    summary: "show prices, plans and site rules, or change them",
    examples: [
      "foxgate admin settings prices.browser=4 requireRobots=true",
      "foxgate admin settings domainPrices.example.com.browser=10 plans.pro.concurrency=50",
      "foxgate admin settings deniedDomains=example.org,example.net",
      "foxgate admin settings plans.pro=null",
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
  registerNodeCommands(admin);
  registerSettingsCommand(admin);
  registerReportCommands(admin);
}
