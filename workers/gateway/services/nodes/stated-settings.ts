// What follows from the settings that nodes state in their hello.
import { formatAllowList, parseAllowList } from "../../../../protocol/address-policy.ts";
import type { NodeSettings } from "../../../../protocol/node-messages.ts";
import { type Difference, NAMED_NODES, type NodeDifference } from "../../../../protocol/nodes.ts";
import { statement } from "../../platform/database.ts";
import { configOf, type Env } from "../../platform/env.ts";
import { callPool, type NodeStatus } from "../pools/pools.ts";
import { loadSettings } from "../settings/store.ts";

const NAMES_SQL = "SELECT id, name FROM nodes WHERE id IN (SELECT value FROM json_each(?1))";
const JOB_LIMITS = ["FOXGATE_JOB_MEMORY_MB", "FOXGATE_JOB_DISK_MB", "FOXGATE_JOB_TABS", "FOXGATE_JOB_CONSOLE_MB"];
const MAX_SETTINGS = 30;
const MAX_VALUES = 10;

const onlineOf = (members: NodeStatus[]): NodeStatus[] => members.filter(({ status }) => status === "online");

/** The most usual value comes first, and of two as usual, the oldest node's. An older release may state no value. */
function valuesOf(nodes: NodeStatus[], setting: string): { value: string; ids: string[] }[] {
  const stating = nodes.filter(({ settings }) => Object.hasOwn(settings, setting));
  stating.sort((one, other) => one.id.localeCompare(other.id));
  return [...Map.groupBy(stating, ({ settings }) => settings[setting] as string)]
    .map(([value, holders]) => ({ value, ids: holders.map(({ id }) => id) }))
    .sort((one, other) => other.ids.length - one.ids.length);
}

/** The settings in which a pool's online nodes differ. */
export async function differencesOf(env: Env, members: NodeStatus[]): Promise<Difference[]> {
  const online = onlineOf(members);
  const differing = [...new Set(online.flatMap(({ settings }) => Object.keys(settings)))]
    .sort()
    .map((setting) => ({ setting, values: valuesOf(online, setting).slice(0, MAX_VALUES) }))
    .filter(({ values }) => values.length > 1)
    .slice(0, MAX_SETTINGS);
  if (differing.length === 0) return [];
  const ids = JSON.stringify(online.map(({ id }) => id));
  const { results } = await statement(env, NAMES_SQL, ids).all<{ id: string; name: string }>();
  const names = new Map(results.map(({ id, name }) => [id, name]));
  return differing.map(({ setting, values }) => ({
    setting,
    values: values.map(({ value, ids }) => ({
      value,
      count: ids.length,
      nodes: ids.slice(0, NAMED_NODES).map((id) => names.get(id) ?? id),
    })),
  }));
}

/** Of its pool's differences, those that concern a node, each with the nodes that have another value. */
export function differencesFor({ status, settings }: NodeStatus, ofPool: Difference[]): NodeDifference[] {
  if (status !== "online") return [];
  return ofPool
    .filter(({ setting }) => Object.hasOwn(settings, setting))
    .map(({ setting, values }) => ({
      setting,
      from: values.flatMap(({ value, nodes }) => (value === settings[setting] ? [] : nodes)).slice(0, NAMED_NODES),
    }));
}

function asAllowList(text: string): string | undefined {
  try {
    return formatAllowList(parseAllowList(text));
  } catch {
    return undefined;
  }
}

/**
 * What makes a new node like most of its pool. In an empty pool, the allow list is the gateway's. The operator pastes
 * this into a shell, so of all that a node may state, only a valid allow list and bare numbers are passed on.
 */
export async function joinSettings(env: Env, pool: string): Promise<NodeSettings> {
  const exists = (await loadSettings(env)).pools.includes(pool);
  const online = exists ? onlineOf((await callPool(env, pool, (stub) => stub.status())).members) : [];
  const usual = (setting: string): string | undefined => valuesOf(online, setting)[0]?.value;
  const stated = usual("FOXGATE_ALLOW_PRIVATE");
  const list = (stated && asAllowList(stated)) ?? asAllowList(configOf(env).FOXGATE_ALLOW_PRIVATE);
  const limits = JOB_LIMITS.map((setting) => [setting, usual(setting) ?? ""] as const);
  return {
    ...(list && { FOXGATE_ALLOW_PRIVATE: list }),
    ...Object.fromEntries(limits.filter(([, value]) => /^\d+$/.test(value))),
  };
}
