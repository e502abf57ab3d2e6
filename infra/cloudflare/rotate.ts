import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { MASTER_KEY_ROUTES } from "../../protocol/master-key.ts";
import { claimDataFolder } from "../local/data-folder.ts";
import { type GatewayClient, GatewayError, gatewayClient } from "../local/gateway-client.ts";
import { rotateMasterKey } from "../local/master-rotation.ts";
import type { Rotation, SecretName } from "../local/rotation-requests.ts";
import { newAdminToken } from "../local/secrets.ts";
import { allWorkers, type WorkerConfig } from "../workers/configs.ts";
import { DeploymentRecord } from "./record.ts";
import { changeSecrets, listSecrets } from "./resources.ts";
import { inScratchFolder, wranglerIn } from "./wrangler.ts";

export interface RotateOptions {
  dataDir: string;
  env: NodeJS.ProcessEnv;
  /** Where the gateway answers, if not where the last deploy from this folder said. */
  url?: string;
  /** How long Cloudflare gets to bring a change of secrets to every isolate. */
  waitMs: number;
  log(line: string): void;
}

type Send = (secrets: Record<string, string | null>) => Promise<void>;

async function rotateAdmin(record: DeploymentRecord, send: Send): Promise<Rotation> {
  const token = record.values.nextAdminToken ?? newAdminToken();
  record.update({ nextAdminToken: token });
  await send({ FOXGATE_ADMIN_TOKEN: token });
  record.update({ adminToken: token, nextAdminToken: undefined });
  return { secret: "admin", secretsFile: record.path, givenToken: null };
}

/** The gateway does the sealing, so nothing is changed until it has answered the operator. */
async function reachGateway({ path, values }: DeploymentRecord, options: RotateOptions): Promise<GatewayClient> {
  const given = options.url ?? values.url;
  if (!given) throw new Error(`${path} does not say where the gateway answers. Give its address in --url.`);
  const { origin } = new URL(given);
  const tokens = [values.nextAdminToken, values.adminToken, options.env.FOXGATE_ADMIN_TOKEN?.trim()];
  for (const token of tokens.filter(Boolean) as string[]) {
    const admin = gatewayClient(origin, token);
    try {
      await admin(MASTER_KEY_ROUTES.status);
      return admin;
    } catch (error) {
      if (!(error instanceof GatewayError)) throw new Error(`The gateway does not answer at ${origin}. Check --url.`);
      if (error.status === 404) throw new Error(`${origin} cannot rotate its master key yet. Run \`foxgate deploy\`.`);
      if (error.status !== 401) throw error;
    }
  }
  throw new Error(`${origin} takes no admin token from ${path} or FOXGATE_ADMIN_TOKEN. Set that to the right one.`);
}

async function rotate(
  secret: SecretName,
  record: DeploymentRecord,
  options: RotateOptions,
  folder: string,
): Promise<Rotation> {
  const { env, waitMs, log } = options;
  const wrangler = wranglerIn(folder, env);
  const { name } = allWorkers()[0] as WorkerConfig;
  // Given secrets for a Worker that does not exist, wrangler would make an empty one.
  if (!(await listSecrets(wrangler, name)).includes("FOXGATE_MASTER_KEY")) {
    throw new Error(`This Cloudflare account has no ${name} with a master key. Run \`foxgate deploy\` first.`);
  }
  const send: Send = (secrets) => changeSecrets(wrangler, folder, name, secrets);
  if (secret === "admin") return rotateAdmin(record, send);
  return rotateMasterKey({
    file: record,
    admin: await reachGateway(record, options),
    announce: (key) => send({ FOXGATE_NEXT_MASTER_KEY: key }),
    install: (key) => send({ FOXGATE_MASTER_KEY: key, FOXGATE_NEXT_MASTER_KEY: null }),
    settle() {
      log(`Waiting ${waitMs / 1000} s for the change to reach all of Cloudflare`);
      return sleep(waitMs);
    },
  });
}

/** Changes the deployed gateway's secrets and not its code. This machine need not hold the old master key. */
export async function rotateOnCloudflare(secret: SecretName, options: RotateOptions): Promise<Rotation> {
  const home = join(options.dataDir, "cloudflare");
  const release = claimDataFolder(home, "Wait for that deploy or rotation to end.");
  try {
    return await inScratchFolder((folder) => rotate(secret, new DeploymentRecord(home), options, folder));
  } finally {
    release();
  }
}
