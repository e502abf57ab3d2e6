import { statSync } from "node:fs";
import { parseTrustedProxies } from "../http/caller.ts";
import { startFront } from "../http/front.ts";
import { rotateAdminToken } from "./admin-token.ts";
import { claimDataFolder, isClaimed } from "./data-folder.ts";
import { LocalGateway } from "./gateway.ts";
import { endLeftovers } from "./processes.ts";
import {
  hasOpenRequest,
  type Rotation,
  requestRotation,
  rotationFolder,
  type SecretName,
  withdrawRequest,
} from "./rotation-requests.ts";
import { SecretsFile, secretsPathOf } from "./secrets.ts";

export interface RotateOptions {
  dataDir: string;
  env: NodeJS.ProcessEnv;
  log(line: string): void;
}

async function rotateAtRest(secret: SecretName, { dataDir, env, log }: RotateOptions): Promise<Rotation> {
  await endLeftovers(dataDir);
  // A killed command's request is met by this one.
  if (hasOpenRequest(dataDir, secret)) withdrawRequest(dataDir);
  const secrets = new SecretsFile(dataDir);
  if (secret === "admin") return rotateAdminToken(secrets);
  const front = await startFront({ host: "127.0.0.1", port: 0, trustedProxies: parseTrustedProxies("") });
  const unset = Object.fromEntries(Object.entries(env).filter(([name]) => !name.startsWith("FOXGATE_")));
  const gateway = new LocalGateway({ dataDir, env: unset, front, secrets, atRest: true, notify: log });
  try {
    await gateway.start();
    return await Promise.race([gateway.rotate(secret), gateway.workers.failure]);
  } finally {
    front.close();
    await gateway.workers.stop();
  }
}

/** Throws if this user's files would be closed to the stack, which runs as the folder's owner. */
export function checkOwner(dataDir: string): void {
  const { uid } = statSync(secretsPathOf(dataDir));
  if (uid === (process.getuid?.() ?? uid)) return;
  throw new Error(
    `${secretsPathOf(dataDir)} belongs to user ${uid}. Run this as that user, as with sudo -u '#${uid}'.`,
  );
}

/** Rotates a secret of the one-machine stack: through `foxgate up` if that is running, and otherwise by itself. */
export async function rotateLocally(secret: SecretName, options: RotateOptions): Promise<Rotation> {
  const { dataDir } = options;
  const releases = [claimDataFolder(rotationFolder(dataDir), "Wait for that rotation to end.")];
  try {
    if (isClaimed(dataDir)) return await requestRotation(dataDir, secret);
    releases.push(claimDataFolder(dataDir, "It has only just started."));
    return await rotateAtRest(secret, options);
  } finally {
    for (const release of releases) release();
  }
}
