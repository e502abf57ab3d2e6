import { setTimeout as sleep } from "node:timers/promises";
import {
  keyFingerprint,
  MASTER_KEY_ROUTES,
  type MasterKeyStatus,
  type ResealProgress,
} from "../../protocol/master-key.ts";
import { type GatewayClient, GatewayError } from "./gateway-client.ts";
import { newMasterKey } from "./secrets.ts";

const PATIENCE_MS = 120_000;
const POLL_MS = 500;

export interface MasterKeys {
  masterKey?: string;
  /** Set from the start of a rotation to its end. It may have become `masterKey` already. */
  nextMasterKey?: string;
}

/** A gateway, and the file that holds its keys. */
export interface RotationTarget {
  file: { path: string; values: MasterKeys; update(changes: MasterKeys): void };
  admin: GatewayClient;
  /** Gives the gateway the key as FOXGATE_NEXT_MASTER_KEY. */
  announce(key: string): Promise<void>;
  /** Gives it the key as FOXGATE_MASTER_KEY, and no other. */
  install(key: string): Promise<void>;
  /** Waits until no isolate is left with the secrets from before. */
  settle?(): Promise<void>;
}

export interface MasterRotation extends Pick<MasterKeyStatus, "generation" | "earlierNodes"> {
  secret: "master";
  secretsFile: string;
  resealed: number;
  damaged: string[];
}

/** The first value that `ask` gives, from a gateway that may be restarting or have yet to get its secrets. */
async function eventually<Value>(ask: () => Promise<Value | false>): Promise<Value> {
  let cause = "The gateway has not taken the new key.";
  for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await sleep(POLL_MS)) {
    try {
      const value = await ask();
      if (value) return value;
    } catch (error) {
      if (error instanceof GatewayError && error.status < 500) throw error;
      cause = (error as Error).message;
    }
  }
  throw new Error(cause);
}

async function resealAll(admin: GatewayClient): Promise<Pick<MasterRotation, "resealed" | "damaged">> {
  const total = { resealed: 0, damaged: [] as string[] };
  for (let cursor: object | null = {}; cursor; ) {
    const step: ResealProgress = await eventually(() => admin<ResealProgress>(MASTER_KEY_ROUTES.reseal, cursor));
    total.resealed += step.resealed;
    total.damaged.push(...step.damaged);
    cursor = step.next;
  }
  return total;
}

/** The key of a rotation that was cut short, unless one from another machine has overtaken it since. */
async function unfinishedKey({ file, admin }: RotationTarget): Promise<string | undefined> {
  const { masterKey, nextMasterKey: key } = file.values;
  if (!key || key !== masterKey) return key;
  const { current, next } = await eventually(() => admin<MasterKeyStatus>(MASTER_KEY_ROUTES.status));
  return [current, next].includes(await keyFingerprint(key)) ? key : undefined;
}

/**
 * The new key is in the file before anything else hears of it, and the old one stays there until the gateway has kept
 * a copy under the new. Every step can be repeated, so a rotation that was cut short is finished by running it again.
 */
export async function rotateMasterKey(target: RotationTarget): Promise<MasterRotation> {
  const { file, admin } = target;
  const key = (await unfinishedKey(target)) ?? newMasterKey();
  const fingerprint = await keyFingerprint(key);
  const statusOnce = (isReached: (status: MasterKeyStatus) => boolean): Promise<MasterKeyStatus> =>
    eventually(() => admin<MasterKeyStatus>(MASTER_KEY_ROUTES.status).then((status) => isReached(status) && status));

  file.update({ nextMasterKey: key });
  if (file.values.masterKey !== key) {
    await target.announce(key);
    await statusOnce(({ current, next }) => [current, next].includes(fingerprint));
    await target.settle?.();
    file.update({ masterKey: key });
  }
  await target.install(key);
  await target.settle?.();
  const { generation, earlierNodes } = await statusOnce(({ current }) => current === fingerprint);
  const moved = await resealAll(admin);
  file.update({ nextMasterKey: undefined });
  return { secret: "master", secretsFile: file.path, generation, earlierNodes, ...moved };
}

/** The gateway's secrets for the keys in a file. */
export function masterKeySecrets(masterKey: string, nextMasterKey?: string): Record<string, string> {
  const isRotating = nextMasterKey && nextMasterKey !== masterKey;
  return { FOXGATE_MASTER_KEY: masterKey, ...(isRotating && { FOXGATE_NEXT_MASTER_KEY: nextMasterKey }) };
}
