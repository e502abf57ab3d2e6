import { type GatewayClient, GatewayError, gatewayClient } from "../../infra/local/gateway-client.ts";
import { listNodes } from "../../infra/local/node-registry.ts";
import { tokenRefusal } from "../../infra/nodes/signed-requests.ts";
import type { Account } from "../../protocol/accounts.ts";
import { parseNodeToken, SIGNATURE_TOLERANCE_MS } from "../../protocol/node-auth.ts";
import { type Check, check, type Finding } from "./check.ts";
import { checkDeployment } from "./deployment.ts";

const get = (url: string): Promise<Response> => fetch(url, { signal: AbortSignal.timeout(15_000) });

async function probeGateway(origin: string): Promise<Finding> {
  const health = await get(`${origin}/health`);
  if (!(await health.json().catch(() => null))?.ok) throw new Error(`${origin} does not answer as a Foxgate gateway`);
  const skewMs = Math.abs(Date.parse(health.headers.get("date") ?? "") - Date.now());
  if (skewMs > SIGNATURE_TOLERANCE_MS) throw new Error(`This clock is ${Math.round(skewMs / 60_000)} minutes off`);
  if ((await get(`${origin}/ready`)).ok) return `${origin} is ready`;
  return { status: "warning", detail: `${origin} is up, but no node can take work` };
}

async function probeNodeTokens(origin: string, { FOXGATE_NODE_TOKEN = "" }: NodeJS.ProcessEnv): Promise<Finding> {
  const ids: string[] = [];
  for (const token of FOXGATE_NODE_TOKEN.split(/[\s,]+/).filter(Boolean)) {
    const credentials = parseNodeToken(token);
    if (!credentials) throw new Error("FOXGATE_NODE_TOKEN is not a node token (fgn_…)");
    const refusal = await tokenRefusal(origin, credentials);
    if (refusal) throw new Error(`${credentials.nodeId}: ${refusal}`);
    ids.push(credentials.nodeId);
  }
  return `${ids.join(", ")}: accepted`;
}

/** Registers nothing: the gateway complains of the missing name only once it has accepted the token. */
async function probeEnrolToken(client: GatewayClient): Promise<Finding> {
  await client("/v1/admin/nodes", {}).catch((error: unknown) => {
    if (!(error instanceof GatewayError && error.status === 400)) throw error;
  });
  return "accepted";
}

/** The gateway, and each token that is set. */
export async function checkGateway(env: NodeJS.ProcessEnv): Promise<Check[]> {
  const {
    FOXGATE_URL: url,
    FOXGATE_API_KEY: key,
    FOXGATE_ADMIN_TOKEN: adminToken,
    FOXGATE_ENROL_TOKEN: enrolToken,
  } = env;
  if (!url) return [{ name: "gateway", status: "skipped", detail: "FOXGATE_URL is not set" }];
  const origin = /^https?:\/\//i.test(url) && URL.parse(url)?.origin;
  if (!origin) return [{ name: "gateway", status: "failed", detail: "FOXGATE_URL is not an http or https URL" }];
  const gateway = await check("gateway", () => probeGateway(origin));
  if (gateway.status === "failed") return [gateway];
  const checks = [gateway];
  const clientWith = (token: string): GatewayClient => {
    // fetch would quote such a header in its error.
    if (!/^[!-~]+$/.test(token.trim())) throw new Error("It holds a space or a character that is not ASCII");
    return gatewayClient(origin, token.trim());
  };
  if (env.FOXGATE_NODE_TOKEN) checks.push(await check("node token", () => probeNodeTokens(origin, env)));
  if (enrolToken) checks.push(await check("enrol token", () => probeEnrolToken(clientWith(enrolToken))));
  if (key) {
    checks.push(
      await check("API key", async () => `${(await clientWith(key)<Account>("/v1/account")).balance} credits`),
    );
  }
  if (adminToken) {
    const online = async (): Promise<string> =>
      `nodes online: ${(await listNodes(clientWith(adminToken))).filter(({ status }) => status === "online").length}`;
    const accepted = await check("admin token", online);
    checks.push(accepted, ...(accepted.status === "ok" ? await checkDeployment(clientWith(adminToken)) : []));
  }
  return checks;
}
