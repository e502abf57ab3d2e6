import { randomHex } from "../../../protocol/encoding.ts";

/** The time comes first, so that new rows land together in an index. */
export function newId(prefix: string): string {
  return `${prefix}_${Date.now().toString(36).padStart(9, "0")}${randomHex(10)}`;
}
