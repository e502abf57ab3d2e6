import { NODE_ROUTES } from "../../protocol/jobs.ts";
import { type NodeCredentials, SIGNATURE_TOLERANCE_MS, signNodeRequest } from "../../protocol/node-auth.ts";
import { GatewayError } from "../local/gateway-client.ts";

const TIMEOUT_MS = 15_000;

/** Sends a request without a body under a node's own signature. A refusal is a GatewayError. */
export async function sendAsNode(origin: string, node: NodeCredentials, method: string, path: string): Promise<void> {
  const headers = await signNodeRequest(node, { method, path });
  const answer = await fetch(origin + path, { method, headers, signal: AbortSignal.timeout(TIMEOUT_MS) });
  const { error } = (await answer.json().catch(() => null)) ?? {};
  if (answer.ok) return;
  const message = String(error?.message ?? `status ${answer.status}`);
  const isClockOff = Math.abs(Date.parse(answer.headers.get("date") ?? "") - Date.now()) > SIGNATURE_TOLERANCE_MS;
  // A 401 for the clock says nothing of the token, so it must not pass for a revocation.
  throw new GatewayError(message, answer.status === 401 && isClockOff ? 403 : answer.status);
}

/**
 * Why the gateway refuses a node's token, or null if it accepts it. Opening the link would push out a node that runs
 * with the token. So this asks for it without the upgrade, which the gateway complains of only after the token.
 */
export async function tokenRefusal(origin: string, node: NodeCredentials): Promise<string | null> {
  try {
    await sendAsNode(origin, node, "GET", NODE_ROUTES.connect);
  } catch (error) {
    if (error instanceof GatewayError && error.status === 400) return null;
    if (error instanceof GatewayError && error.status === 401) return error.message;
    throw error;
  }
  throw new GatewayError(`${origin} does not answer as a Foxgate gateway.`, 404);
}
