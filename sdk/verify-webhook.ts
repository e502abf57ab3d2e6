import { type Bytes, fromBase64, toBase64 } from "../protocol/encoding.ts";
import { createSigner, equalDigests } from "../protocol/signing.ts";
import type { WebhookEvent } from "../protocol/webhooks.ts";
import { WebhookVerificationError } from "./errors.ts";

type HeaderSource = Headers | Record<string, string | string[] | undefined>;

export interface ReceivedWebhook {
  /** The `whsec_…` value that creating or rotating the webhook gave. With a list, any of them may match. */
  secret: string | readonly string[];
  headers: HeaderSource;
  /** The request's body as it came, not parsed. */
  body: string | Uint8Array | ArrayBuffer;
  /** How far the delivery's timestamp may be from now. Default 5 minutes. */
  toleranceMs?: number;
}

function header(headers: HeaderSource, name: string): string {
  const value =
    typeof headers.get === "function"
      ? (headers as Headers).get(name)
      : Object.entries(headers).find(([given]) => given.toLowerCase() === name)?.[1];
  if (!value) throw new WebhookVerificationError(`The ${name} header is missing.`);
  return [value].flat().join(" ");
}

function keyOf(secret: string): Bytes {
  const encoded = String(secret ?? "")
    .trim()
    .replace(/^whsec_/, "");
  if (!/^[A-Za-z0-9+/]{4,}={0,2}$/.test(encoded)) throw new TypeError("secret must be the webhook's whsec_… value.");
  return fromBase64(encoded);
}

function textOf(body: ReceivedWebhook["body"]): string {
  if (typeof body === "string") return body;
  if (ArrayBuffer.isView(body) || body instanceof ArrayBuffer) {
    return new TextDecoder("utf-8", { ignoreBOM: true }).decode(body);
  }
  throw new TypeError("body must be the request's raw text or bytes. Parsed JSON cannot be verified.");
}

/** Checks a delivery's Standard Webhooks signature and age, and gives its event. */
export async function verifyWebhook(received: ReceivedWebhook): Promise<WebhookEvent> {
  const { secret, headers, toleranceMs = 300_000 } = received;
  const signers = await Promise.all([secret].flat().map((one) => createSigner(keyOf(one))));
  const body = textOf(received.body);
  const timestamp = header(headers, "webhook-timestamp");
  if (!(Math.abs(Date.now() - Number(timestamp) * 1000) <= toleranceMs)) {
    throw new WebhookVerificationError("The webhook-timestamp header is too far from now.");
  }
  const signed = `${header(headers, "webhook-id")}.${timestamp}.${body}`;
  const expected = await Promise.all(signers.map(async (sign) => `v1,${toBase64(await sign(signed))}`));
  const signatures = header(headers, "webhook-signature").split(" ");
  if (!signatures.some((signature) => expected.some((one) => equalDigests(signature, one)))) {
    throw new WebhookVerificationError("No signature matches. Check the secret, and pass the body unchanged.");
  }
  return JSON.parse(body);
}
