import { gatewayClient } from "../../infra/local/gateway-client.ts";
import { listNodes } from "../../infra/local/node-registry.ts";
import type { Account } from "../../protocol/accounts.ts";
import { NODE_ROUTES } from "../../protocol/jobs.ts";
import { parseNodeToken, SIGNATURE_TOLERANCE_MS, signNodeRequest } from "../../protocol/node-auth.ts";
import { safeLine } from "../client/terminal.ts";
import { type Check, check, type Finding } from "./check.ts";

const get = (url: string, headers?: Record<string, string>): Promise<Response> =>
  fetch(url, { headers, signal: AbortSignal.timeout(15_000) });

async function probeGateway(origin: string): Promise<Finding> {
  const health = await get(`${origin}/health`);
  if (!(await health.json().catch(() => null))?.ok) throw new Error(`${origin} does not answer as a Foxgate gateway`);
  const skewMs = Math.abs(Date.parse(health.headers.get("date") ?? "") - Date.now());
  if (skewMs > SIGNATURE_TOLERANCE_MS) throw new Error(`This clock is ${Math.round(skewMs / 60_000)} minutes off`);
  if ((await get(`${origin}/ready`)).ok) return `${origin} is ready`;
  return { status: "warning", detail: `${origin} is up, but no node can take work` };
}

/**
 * Opening the link would push out a node that runs with this token. So this asks for it without the upgrade, which the
 * gateway complains of only once it has accepted the token.
 */
async function probeNodeTokens(origin: string, { FOXGATE_NODE_TOKEN = "" }: NodeJS.ProcessEnv): Promise<Finding> {
  const ids: string[] = [];
  for (const token of FOXGATE_NODE_TOKEN.split(/[\s,]+/).filter(Boolean)) {
    const credentials = parseNodeToken(token);
    if (!credentials) throw new Error("FOXGATE_NODE_TOKEN is not a node token (fgn_…)");
    const headers = await signNodeRequest(credentials, { method: "GET", path: NODE_ROUTES.connect });
    const answer = await get(origin + NODE_ROUTES.connect, headers);
    const { code, message = `status ${answer.status}` } = (await answer.json().catch(() => null))?.error ?? {};
    if (code !== "invalid_request") throw new Error(`${credentials.nodeId}: ${safeLine(String(message))}`);
    ids.push(credentials.nodeId);
  }
  return `${ids.join(", ")}: accepted`;
}

/** The gateway, and each token that is set. */
export async function checkGateway(env: NodeJS.ProcessEnv): Promise<Check[]> {
  const { FOXGATE_URL: url, FOXGATE_API_KEY: key, FOXGATE_ADMIN_TOKEN: adminToken } = env;
  if (!url) return [{ name: "gateway", status: "skipped", detail: "FOXGATE_URL is not set" }];
  const origin = /^https?:\/\//i.test(url) && URL.parse(url)?.origin;
  if (!origin) return [{ name: "gateway", status: "failed", detail: "FOXGATE_URL is not an http or https URL" }];
  const gateway = await check("gateway", () => probeGateway(origin));
  if (gateway.status === "failed") return [gateway];
  const checks = [gateway];
  const clientWith = (token: string): ReturnType<typeof gatewayClient> => {
    // fetch would quote such a header in its error.
    if (!/^[!-~]+$/.test(token.trim())) throw new Error("It holds a space or a character that is not ASCII");
    return gatewayClient(origin, token.trim());
  };
  if (env.FOXGATE_NODE_TOKEN) checks.push(await check("node token", () => probeNodeTokens(origin, env)));
  if (key) {
    checks.push(
      await check("API key", async () => `${(await clientWith(key)<Account>("/v1/account")).balance} credits`),
    );
  }
  if (adminToken) {
    const online = async (): Promise<string> =>
      `nodes online: ${(await listNodes(clientWith(adminToken))).filter(({ status }) => status === "online").length}`;
    checks.push(await check("admin token", online));
  }
  return checks;
}
