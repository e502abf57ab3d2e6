import { type GatewayClient, GatewayError } from "../../infra/local/gateway-client.ts";
import type { Page } from "../../protocol/common.ts";
import { describeDifference } from "../../protocol/node-setup.ts";
import type { ListedPool } from "../../protocol/nodes.ts";
import type { DatabaseStorage } from "../../protocol/settings.ts";
import { type Check, check, type Finding } from "./check.ts";

const megabytes = (bytes: number): string => `${Math.ceil(bytes / 1e6).toLocaleString("en-US")} MB`;

async function describePools(admin: GatewayClient): Promise<Finding> {
  const { items } = await admin<Page<ListedPool>>("/v1/admin/pools");
  const problems = items.flatMap(({ name, paused, unsettled, differences = [] }) => [
    ...(paused ? [`The pool ${name} is paused until storage takes ${unsettled} ended jobs.`] : []),
    ...differences.map((difference) => `The nodes of the pool ${name} differ: ${describeDifference(difference)}.`),
  ]);
  return problems.length > 0 ? { status: "warning", detail: problems.join(" ") } : "no pool's online nodes differ";
}

async function describeDatabase(admin: GatewayClient): Promise<Finding> {
  try {
    const { databaseBytes, capacityBytes, warning } = await admin<DatabaseStorage>("/v1/admin/storage");
    return warning
      ? { status: "warning", detail: warning }
      : `${megabytes(databaseBytes)} of ${megabytes(capacityBytes)}`;
  } catch (error) {
    if (!(error instanceof GatewayError && error.status === 404)) throw error;
    return { status: "skipped", detail: "the gateway is of a release that does not tell its size" };
  }
}

/** What only the operator can see. */
export async function checkDeployment(admin: GatewayClient): Promise<Check[]> {
  return [await check("pools", () => describePools(admin)), await check("database", () => describeDatabase(admin))];
}
