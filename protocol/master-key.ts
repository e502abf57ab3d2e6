import { z } from "zod";
import { toHex } from "./encoding.ts";
import { createSigner } from "./signing.ts";

// What `foxgate secrets rotate master` and the gateway say to each other. No key travels this way.

export const MASTER_KEY_ROUTES = { status: "/internal/master-key", reseal: "/internal/master-key/reseal" } as const;

/** In the `details.reason` of every answer from a gateway whose master key is not that of its data. */
export const WRONG_MASTER_KEY = "wrong_master_key";

/** Names a master key without giving it away. */
export const keyFingerprint = async (masterKey: string): Promise<string> =>
  toHex(await (await createSigner(masterKey))("fingerprint"));

export interface MasterKeyStatus {
  /** How many keys came before the one that seals new data. */
  generation: number;
  /** The fingerprints of that key, and of the one that the gateway is ready to change to. */
  current: string;
  next: string | null;
  /** The nodes that are not revoked and whose tokens derive from an earlier key. */
  earlierNodes: { id: string; name: string }[];
}

export const resealCursorSchema = z.strictObject({
  table: z.enum(["webhooks", "profiles"]).default("webhooks"),
  after: z.number().int().min(0).default(0),
});
export type ResealCursor = z.infer<typeof resealCursorSchema>;

export interface ResealProgress {
  /** How many webhooks or profiles this call moved to the current key. */
  resealed: number;
  /** The ids of those that no key opens. They stay as they are. */
  damaged: string[];
  next: ResealCursor | null;
}

const MARK = "k";
const MARKED_ID = /_[0-9a-z]{9}k([0-9a-z]{3})[0-9a-f]{16}/;

/** What an id has after its time, in place of four random digits. Ids under the first key have nothing. */
export const generationMark = (generation: number): string =>
  generation === 0 ? "" : MARK + generation.toString(36).padStart(3, "0");

/** The generation of the master key under which an id was made. The id may be part of a longer text. */
export const generationOf = (id: string): number => Number.parseInt(MARKED_ID.exec(id)?.[1] ?? "0", 36);
