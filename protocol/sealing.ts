import { type Bytes, concatBytes, fromBase64, fromUtf8, randomBytes, toBase64, toUtf8 } from "./encoding.ts";

// Sealed data is a row of AES-256-GCM frames, `iv | ciphertext | tag`, so that it can be opened as a stream.
// Each frame is bound to its position and only the last is short, which exposes reordering and truncation.
const FRAME_PLAIN_BYTES = 256 * 1024;
const IV_BYTES = 12;
export const FRAME_OVERHEAD = IV_BYTES + 16;
const FRAME_BYTES = FRAME_PLAIN_BYTES + FRAME_OVERHEAD;

/** 32 bytes in base64. */
export type SealingKey = string;

const importKey = (key: SealingKey): Promise<CryptoKey> =>
  crypto.subtle.importKey("raw", fromBase64(key), "AES-GCM", false, ["encrypt", "decrypt"]);

const frameCipher = (iv: Bytes, index: number) => ({ name: "AES-GCM", iv, additionalData: toUtf8(`v1:${index}`) });

async function openFrame(key: CryptoKey, frame: Bytes, index: number): Promise<Bytes> {
  const cipher = frameCipher(frame.subarray(0, IV_BYTES), index);
  return new Uint8Array(await crypto.subtle.decrypt(cipher, key, frame.subarray(IV_BYTES)));
}

export const openedLength = (sealedLength: number): number =>
  sealedLength - (Math.floor(sealedLength / FRAME_BYTES) + 1) * FRAME_OVERHEAD;

export async function seal(key: SealingKey, plain: Bytes): Promise<Bytes> {
  const cryptoKey = await importKey(key);
  const parts: Bytes[] = [];
  for (let index = 0; index * FRAME_PLAIN_BYTES <= plain.length; index++) {
    const iv = randomBytes(IV_BYTES);
    const slice = plain.subarray(index * FRAME_PLAIN_BYTES, (index + 1) * FRAME_PLAIN_BYTES);
    parts.push(iv, new Uint8Array(await crypto.subtle.encrypt(frameCipher(iv, index), cryptoKey, slice)));
  }
  return concatBytes(parts);
}

export async function unseal(key: SealingKey, sealed: Bytes): Promise<Bytes> {
  const cryptoKey = await importKey(key);
  const parts: Bytes[] = [];
  for (let index = 0; index * FRAME_BYTES <= sealed.length; index++) {
    parts.push(await openFrame(cryptoKey, sealed.subarray(index * FRAME_BYTES, (index + 1) * FRAME_BYTES), index));
  }
  return parts.length === 1 && parts[0] ? parts[0] : concatBytes(parts);
}

/** Opens sealed data as it arrives, holding about one frame in memory. */
export async function* unsealChunks(key: SealingKey, chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Bytes> {
  const cryptoKey = await importKey(key);
  const frame = new Uint8Array(FRAME_BYTES);
  let filled = 0;
  let index = 0;
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length; ) {
      const slice = chunk.subarray(at, at + FRAME_BYTES - filled);
      frame.set(slice, filled);
      filled += slice.length;
      at += slice.length;
      if (filled < FRAME_BYTES) continue;
      yield await openFrame(cryptoKey, frame, index++);
      filled = 0;
    }
  }
  yield await openFrame(cryptoKey, frame.subarray(0, filled), index);
}

export async function sealText(key: SealingKey, text: string): Promise<string> {
  return toBase64(await seal(key, toUtf8(text)));
}

export async function unsealText(key: SealingKey, sealed: string): Promise<string> {
  return fromUtf8(await unseal(key, fromBase64(sealed)));
}
