import { webhookSignature } from "../../../../protocol/webhooks.ts";
import { addressRefusal } from "../../platform/addresses.ts";
import { isoTime } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { openSecret } from "../../platform/secrets.ts";
import { signingSecrets } from "../../services/webhooks/signing-secrets.ts";
import type { DeliveryRow } from "../../services/webhooks/tables.ts";

const TIMEOUT_MS = 15_000;
/** Set by the one-machine stack, which resolves the name and checks the address on the gateway's behalf. */
const REFUSED_HEADER = "x-foxgate-refused";

export interface DeliveryAttempt {
  statusCode: number | null;
  /** null when it was delivered. */
  error: string | null;
  retryAfterMs?: number;
}

function attemptFrom(response: Response): DeliveryAttempt {
  const refusal = response.headers.get(REFUSED_HEADER);
  if (refusal) return { statusCode: null, error: refusal.slice(0, 500) };
  if (response.ok) return { statusCode: response.status, error: null };
  const redirect = response.status >= 300 && response.status < 400 ? " Redirects are not followed." : "";
  const retryAfterMs = Number(response.headers.get("retry-after")) * 1000 || undefined;
  return { statusCode: response.status, error: `The endpoint answered ${response.status}.${redirect}`, retryAfterMs };
}

export async function sendDelivery(
  env: Env,
  delivery: DeliveryRow,
  sealedSecret: string,
  data: unknown,
): Promise<DeliveryAttempt> {
  const refusal = addressRefusal(env, delivery.url);
  if (refusal) return { statusCode: null, error: refusal };
  const secrets = signingSecrets(await openSecret(env, delivery.webhookId, sealedSecret), Date.now());
  const body = JSON.stringify({ type: delivery.type, timestamp: isoTime(delivery.createdAt), data });
  const seconds = Math.floor(Date.now() / 1000);
  const signatures = await Promise.all(secrets.map((secret) => webhookSignature(secret, delivery.id, seconds, body)));
  const headers = {
    "content-type": "application/json",
    "user-agent": "Foxgate-Webhooks",
    "webhook-id": delivery.id,
    "webhook-timestamp": String(seconds),
    "webhook-signature": signatures.join(" "),
  };
  const deadline = new AbortController();
  const timer = setTimeout(() => deadline.abort(), TIMEOUT_MS);
  try {
    const response = await fetch(delivery.url, {
      method: "POST",
      headers,
      body,
      redirect: "manual",
      signal: deadline.signal,
    });
    await response.body?.cancel();
    return attemptFrom(response);
  } catch {
    const error = deadline.signal.aborted
      ? `No answer came within ${TIMEOUT_MS / 1000} s.`
      : "The endpoint could not be reached.";
    return { statusCode: null, error };
  } finally {
    clearTimeout(timer);
  }
}
