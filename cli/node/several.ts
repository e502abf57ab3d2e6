import { join } from "node:path";
import { type Member, NodeGroup } from "../../infra/nodes/group.ts";
import { PACKAGE_ROOT } from "../../infra/package-root.ts";
import { notify, type Shutdown, unlessShutDown } from "../support/shutdown.ts";
import { nodeEnvironment, prepareRegistration } from "./identity.ts";
import { describePlan, planNodes, tokensOf } from "./plan.ts";

export interface NodeFlags {
  count?: number;
  register?: boolean;
  dryRun?: boolean;
  force?: boolean;
}

/** Supervises nodes in child processes, until all have stopped. */
export async function runSeveral(env: NodeJS.ProcessEnv, flags: NodeFlags, shutdown: Shutdown): Promise<void> {
  const { count = 1, register, dryRun, force } = flags;
  const plan = await planNodes(env, count);
  const tokens = register ? [] : tokensOf(env, count);
  const registrations = register ? plan.nodes.map(({ name }) => prepareRegistration(env, name)) : [];
  console.log(describePlan(plan));
  if (plan.neededMb > plan.machineMb && !force) {
    throw new Error("That is more memory than there is. Lower --count or FOXGATE_SLOTS, or add --force.");
  }
  if (dryRun) return;

  const members: Member[] = [];
  for (const [index, { name, port, logPath }] of plan.nodes.entries()) {
    const pending = registrations[index]?.();
    const registration = pending && (await unlessShutDown(pending, shutdown));
    const own = {
      FOXGATE_SLOTS: String(plan.slots),
      FOXGATE_SESSION_SLOTS: String(plan.sessionSlots),
      FOXGATE_NODE_PORT: String(port ?? 0),
    };
    const token = registration?.token ?? tokens[index];
    members.push({ name, logPath, env: { ...nodeEnvironment(env, token), ...own }, onDrained: registration?.revoke });
  }
  const group = new NodeGroup(members, [join(PACKAGE_ROOT, "bin/foxgate.js"), "node"], notify);
  const drained = shutdown.drain.then(() => group.drain());
  const clean = await Promise.race([group.ended, drained, shutdown.stop.then(() => true)]);
  await group.stop();
  if (!clean) throw new Error("Not every node ended cleanly. Their logs say why.");
}
