import { randomHex } from "../../../protocol/encoding.ts";
import { generationMark } from "../../../protocol/master-key.ts";

let generation = 0;

/** Called with the generation of the master key in use, before any request is served. */
export function markNewIds(current: number): void {
  generation = Math.max(generation, current);
}

/**
 * The time comes first, so that new rows land together in an index. Then comes the generation of the master key, so
 * that every isolate derives the same secrets from the id, for good.
 */
export function newId(prefix: string): string {
  const rest = (generationMark(generation) + randomHex(10)).slice(0, 20);
  return `${prefix}_${Date.now().toString(36).padStart(9, "0")}${rest}`;
}
