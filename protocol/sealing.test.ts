import { randomBytes } from "node:crypto";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { expect, test } from "vitest";
import { openedLength, seal, unseal, unsealChunks } from "./sealing.ts";

const FRAME = 256 * 1024;
const key = randomBytes(32).toString("base64");

function streamed(sealed: Uint8Array) {
  const chunks = Array.from({ length: Math.ceil(sealed.length / 70_001) }, (_, at) =>
    sealed.subarray(at * 70_001, (at + 1) * 70_001),
  );
  return buffer(unsealChunks(key, Readable.from(chunks)));
}

test.each([0, 1, FRAME - 1, FRAME, FRAME + 1, 2 * FRAME])(
  "%i bytes come back, whole and as a stream",
  async (length) => {
    const plain = randomBytes(length);
    const sealed = await seal(key, plain);
    expect(openedLength(sealed.length)).toBe(length);
    expect(plain.equals(await unseal(key, sealed))).toBe(true);
    expect(plain.equals(await streamed(sealed))).toBe(true);
  },
);

test("another key, a cut at a frame's edge and swapped frames are all refused", async () => {
  const sealed = await seal(key, randomBytes(2 * FRAME + 5));
  const edge = FRAME + 28;
  const swapped = Buffer.concat([sealed.subarray(edge, 2 * edge), sealed.subarray(0, edge), sealed.subarray(2 * edge)]);
  await expect(unseal(randomBytes(32).toString("base64"), sealed)).rejects.toThrow();
  for (const damaged of [sealed.subarray(0, edge), swapped]) {
    await expect(unseal(key, damaged)).rejects.toThrow();
    await expect(streamed(damaged)).rejects.toThrow();
  }
});
