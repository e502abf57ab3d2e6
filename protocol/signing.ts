import { type Bytes, toHex, toUtf8 } from "./encoding.ts";

export type Signer = (message: string) => Promise<Bytes>;

/** An HMAC-SHA256 function that imports its key once. */
export async function createSigner(secret: string | Bytes): Promise<Signer> {
  const raw = typeof secret === "string" ? toUtf8(secret) : secret;
  const key = await crypto.subtle.importKey("raw", raw, { name: "HMAC", hash: "SHA-256" }, false, ["sign"]);
  return async (message) => new Uint8Array(await crypto.subtle.sign("HMAC", key, toUtf8(message)));
}

export async function sha256Hex(data: string | Bytes): Promise<string> {
  return toHex(new Uint8Array(await crypto.subtle.digest("SHA-256", typeof data === "string" ? toUtf8(data) : data)));
}

/** Compares in a time that depends on the length alone. Give it digests or signatures, whose length is public. */
export function equalDigests(left: string, right: string): boolean {
  let difference = left.length ^ right.length;
  for (let at = 0; at < left.length; at++) difference |= left.charCodeAt(at) ^ right.charCodeAt(at);
  return difference === 0;
}
