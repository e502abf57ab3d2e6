import { randomBytes, toBase64 } from "../../../../protocol/encoding.ts";
import { WEBHOOK_SECRET_PREFIX } from "../../../../protocol/webhooks.ts";

// A webhook's sealed text is its secret, followed by `<secret>@<expiry>` for each that it has replaced, oldest first.

export const OVERLAP_MS = 86_400_000;
const MOST_REPLACED = 4;

export const newSigningSecret = (): string => WEBHOOK_SECRET_PREFIX + toBase64(randomBytes(32));

function parse(text: string, now: number): { current: string; replaced: string[] } {
  const [current = "", ...replaced] = text.split(" ");
  return { current, replaced: replaced.filter((entry) => Number(entry.split("@")[1]) > now) };
}

/** The secrets that sign at this time, the current one first. */
export function signingSecrets(text: string, now: number): string[] {
  const { current, replaced } = parse(text, now);
  return [current, ...replaced.map((entry) => entry.replace(/@.*/, ""))];
}

/** The oldest secret keeps its day however many rotations follow: if their answers were lost, the receiver has no other. */
export function withNewSecret(text: string, secret: string, now: number): string {
  const { current, replaced } = parse(text, now);
  if (replaced.length >= MOST_REPLACED) replaced.splice(1, 1);
  return [secret, ...replaced, `${current}@${now + OVERLAP_MS}`].join(" ");
}
