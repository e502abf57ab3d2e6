import type { Command } from "commander";
import { describeDifference, joinVariables } from "../../../protocol/node-setup.ts";
import type { ListedPool, NodeInfo } from "../../../sdk/index.ts";
import { operatorCommand } from "../define.ts";
import { enrolmentId, nodeId } from "../names.ts";
import { EVERY, listed } from "../outcomes.ts";
import { count, details, safeLine, table } from "../terminal.ts";

const shellWord = (text: string): string =>
  /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;

const joinCommandOf = (...given: Parameters<typeof joinVariables>): string =>
  [...joinVariables(...given).map(([name, value]) => `${name}=${shellWord(value)}`), "foxgate node"].join(" ");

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

/** A gateway of an earlier release reports no differences. */
const withDifferences = (text: string, pools: ListedPool[]): string =>
  [
    text,
    ...pools.flatMap(({ name, differences = [] }) =>
      differences.map((one) => safeLine(`The nodes of the pool ${name} differ: ${describeDifference(one)}.`)),
    ),
  ].join("\n\n");

function registerEnrolmentCommands(admin: Command): void {
  const enrolments = admin.command("enrolments").description("manage the tokens with which nodes register themselves");
  operatorCommand(enrolments, {
    usage: "list",
    summary: "list enrolment tokens, and how many nodes each holds",
    run: async ({ foxgate }) =>
      listed(
        await Array.fromAsync(foxgate.admin.enrolments.list(EVERY)),
        { id: "id", name: "name", pool: "pool", nodes: "nodes", created: "createdAt" },
        "No enrolment tokens.",
      ),
  });
  operatorCommand<{ pool?: string; tokenOnly?: boolean }>(enrolments, {
    usage: "create [name]",
    summary: "create a token that can only register nodes, and print the command with which they join",
    options: (command) =>
      command
        .option("--pool <name>", "the one pool that they join (default: default)")
        .option("--token-only", "print only the token"),
    examples: ["foxgate admin enrolments create cluster-eu --pool eu"],
    async run({ foxgate, args: [name], flags: { pool, tokenOnly } }) {
      const made = await foxgate.admin.enrolments.create({ name, pool });
      const joinCommand = joinCommandOf(foxgate.url, "FOXGATE_ENROL_TOKEN", made);
      const advice = "Run this on each machine that is to join. The token is not shown again.";
      const text = `${details({ id: made.id, name: made.name, pool: made.pool })}\n\n${advice}\n\n  ${joinCommand}`;
      return { data: { ...made, joinCommand }, text: tokenOnly ? made.token : text };
    },
  });
  operatorCommand<{ nodes?: boolean }>(enrolments, {
    usage: "revoke <enrolment>",
    summary: "revoke an enrolment token, by name or id",
    options: (command) => command.option("--nodes", "revoke the nodes that it registered too"),
    async run({ foxgate, args: [enrolment], flags: { nodes } }) {
      const data = await foxgate.admin.enrolments.revoke(await enrolmentId(foxgate, enrolment), { nodes });
      const rest = nodes ? `, with ${count(data.revokedNodes, "node")}.` : ". Its nodes keep their own tokens.";
      return { data, text: `${data.id} is revoked${rest}` };
    },
  });
}

export function registerAdminNodeCommands(admin: Command): void {
  const nodes = admin.command("nodes").description("add, drain and revoke nodes, by name or id");
  operatorCommand(nodes, {
    usage: "list",
    summary: "list nodes, their load, and where their settings differ",
    async run({ foxgate }) {
      const data = await Array.fromAsync(foxgate.admin.nodes.list(EVERY));
      return { data, text: withDifferences(nodeTable(data), await Array.fromAsync(foxgate.admin.pools.list())) };
    },
  });
  operatorCommand<{ pool?: string }>(nodes, {
    usage: "create <name>",
    summary: "register a node, and print the command with which it joins",
    options: (command) => command.option("--pool <name>", "its pool, which is created if need be (default: default)"),
    examples: ["foxgate admin nodes create rack-1 --pool eu"],
    async run({ foxgate, args: [name], flags: { pool } }) {
      const node = await foxgate.admin.nodes.create({ name, pool });
      const joinCommand = joinCommandOf(foxgate.url, "FOXGATE_NODE_TOKEN", node);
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
  registerEnrolmentCommands(admin);
  operatorCommand(admin, {
    usage: "pools",
    summary: "list pools and their queues",
    async run({ foxgate }) {
      const data = await Array.fromAsync(foxgate.admin.pools.list());
      const text = table(
        data,
        {
          name: "name",
          nodes: "nodes",
          queued: "queued",
          running: "running",
          sessions: "sessions",
          "longest wait ms": "oldestWaitMs",
          unsettled: "unsettled",
          paused: "paused",
        },
        "No pools.",
      );
      return { data, text: withDifferences(text, data) };
    },
  });
}
