import type { GatewayClient } from "../../infra/local/gateway-client.ts";
import type { Page } from "../../protocol/common.ts";
import { describeDifference } from "../../protocol/node-setup.ts";
import type { ListedPool } from "../../protocol/nodes.ts";
import { type Check, check, type Finding } from "./check.ts";

async function describePools(admin: GatewayClient): Promise<Finding> {
  const { items } = await admin<Page<ListedPool>>("/v1/admin/pools");
  const problems = items.flatMap(({ name, paused, unsettled, differences = [] }) => [
    ...(paused ? [`The pool ${name} is paused until storage takes ${unsettled} ended jobs.`] : []),
    ...differences.map((difference) => `The nodes of the pool ${name} differ: ${describeDifference(difference)}.`),
  ]);
  return problems.length > 0 ? { status: "warning", detail: problems.join(" ") } : "no pool's online nodes differ";
}

/** What only the operator can see. */
export async function checkDeployment(admin: GatewayClient): Promise<Check[]> {
  return [await check("pools", () => describePools(admin))];
}
