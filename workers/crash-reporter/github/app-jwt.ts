import { type Bytes, concatBytes, fromBase64, toBase64, toUtf8 } from "../../../protocol/encoding.ts";

const RS256 = { name: "RSASSA-PKCS1-v1_5", hash: "SHA-256" };
/** In DER: version 0, then the algorithm rsaEncryption. */
const PKCS8_HEAD = Uint8Array.of(2, 1, 0, 0x30, 13, 6, 9, 0x2a, 0x86, 0x48, 0x86, 0xf7, 13, 1, 1, 1, 5, 0);

/** Two length bytes fit every RSA key from 512 bits up. */
const der = (tag: number, content: Bytes): Bytes =>
  concatBytes([Uint8Array.of(tag, 0x82, content.length >> 8, content.length & 0xff), content]);

const base64Url = (bytes: Bytes): string =>
  toBase64(bytes).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");

/**
 * GitHub issues PKCS#1 and WebCrypto reads only PKCS#8, so the one is wrapped in the other.
 * Line ends may be anything that a secret store makes of them, and the whole file may be in base64.
 */
function importKey(text: string): Promise<CryptoKey> {
  const pem = text.includes("-----") ? text : atob(text.trim());
  const [, pkcs1, body = ""] = /-----BEGIN (RSA )?PRIVATE KEY-----([^-]+)-----END/.exec(pem) ?? [];
  const bytes = fromBase64(body.replace(/\\[rn]|\s/g, ""));
  const pkcs8 = pkcs1 ? der(0x30, concatBytes([PKCS8_HEAD, der(0x04, bytes)])) : bytes;
  return crypto.subtle.importKey("pkcs8", pkcs8, RS256, false, ["sign"]);
}

export async function signAppJwt(appId: string, privateKey: string): Promise<string> {
  const now = Math.floor(Date.now() / 1000);
  // A minute of room at each end, for clocks that differ.
  const parts = [
    { alg: "RS256", typ: "JWT" },
    { iss: appId, iat: now - 60, exp: now + 540 },
  ];
  const signed = parts.map((part) => base64Url(toUtf8(JSON.stringify(part)))).join(".");
  const signature = await crypto.subtle.sign(RS256, await importKey(privateKey), toUtf8(signed));
  return `${signed}.${base64Url(new Uint8Array(signature))}`;
}
