import { randomBytes } from "node:crypto";
import { Webhook } from "standardwebhooks";
import { expect, it } from "vitest";
import { verifyWebhook, WebhookVerificationError } from "../../sdk/index.ts";

const newSecret = () => `whsec_${randomBytes(24).toString("base64")}`;
const secret = newSecret();
const event = { type: "task.succeeded", timestamp: "2026-01-01T00:00:00Z", data: { metadata: "Grüße 🦊" } };
const body = JSON.stringify(event);

const signed = ({ ageMs = 0, key = secret } = {}) => {
  const at = new Date(Date.now() - ageMs);
  return {
    "Webhook-Id": "msg_1",
    "Webhook-Timestamp": String(Math.floor(at.getTime() / 1000)),
    "Webhook-Signature": new Webhook(key).sign("msg_1", at, body),
  };
};

it("accepts what the standardwebhooks package signs, in any form", async () => {
  const headers = signed();
  expect(await verifyWebhook({ secret, headers, body })).toEqual(event);
  expect(await verifyWebhook({ secret, headers: new Headers(headers), body: Buffer.from(body) })).toEqual(event);
  const several = { ...headers, "Webhook-Signature": `v1,AAAA v2,x ${headers["Webhook-Signature"]}` };
  expect(await verifyWebhook({ secret, headers: several, body })).toEqual(event);
});

it.each([
  ["a changed body", () => ({ headers: signed(), body: `${body} ` })],
  ["another id", () => ({ headers: { ...signed(), "Webhook-Id": "msg_2" }, body })],
  ["another secret", () => ({ headers: signed({ key: newSecret() }), body })],
  ["an old delivery", () => ({ headers: signed({ ageMs: 400_000 }), body })],
  ["one from the future", () => ({ headers: signed({ ageMs: -400_000 }), body })],
  ["a timestamp that is no number", () => ({ headers: { ...signed(), "Webhook-Timestamp": "now" }, body })],
  ["no headers", () => ({ headers: {}, body })],
])("refuses %s, as that package does", async (_, make) => {
  const received = make();
  await expect(verifyWebhook({ secret, ...received })).rejects.toThrow(WebhookVerificationError);
  expect(() => new Webhook(secret).verify(received.body, received.headers)).toThrow();
});

it("names the caller's own mistakes", async () => {
  await expect(verifyWebhook({ secret, headers: signed(), body: event })).rejects.toThrow(/raw text or bytes/);
  await expect(verifyWebhook({ secret: undefined, headers: signed(), body })).rejects.toThrow(/whsec_/);
});
