import { existsSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { writeAtomically } from "../local/data-folder.ts";
import { masterKeySecrets } from "../local/master-rotation.ts";
import { newAdminToken, newMasterKey, readSecretsFile } from "../local/secrets.ts";

const recordSchema = z.looseObject({
  version: z.literal(1),
  masterKey: z.string().min(32).optional(),
  nextMasterKey: z.string().min(32).optional(),
  adminToken: z.string().min(1).optional(),
  /** A new admin token, until the gateway is known to have it. */
  nextAdminToken: z.string().optional(),
  /** The gateway's address on workers.dev. */
  url: z.url().optional(),
  /** Workers' settings, which hold until they are given again. */
  settings: z.record(z.string(), z.string()),
});
type Values = z.infer<typeof recordSchema>;

/** What this machine knows of a deployment. Cloudflare never gives a secret back, so each is written here before it is sent. */
export class DeploymentRecord {
  readonly path: string;
  values: Values;

  constructor(folder: string) {
    this.path = join(folder, "deployment.json");
    this.values = existsSync(this.path) ? readSecretsFile(this.path, recordSchema) : { version: 1, settings: {} };
  }

  update(changes: Partial<Values>): void {
    this.values = { ...this.values, ...changes };
    writeAtomically(this.path, this.values);
  }
}

export interface GatewayState {
  /** The names of the secrets that the deployed gateway has. */
  secretNames: string[];
  hasDatabase: boolean;
}

/** The master key and the admin token, each only if the gateway is to be given it. */
export function chooseGatewaySecrets(
  record: DeploymentRecord,
  { secretNames, hasDatabase }: GatewayState,
  env: NodeJS.ProcessEnv,
  replaceAdminToken: boolean,
): Record<string, string> {
  const { masterKey: saved, adminToken, nextAdminToken } = record.values;
  const secrets: Record<string, string> = {};
  if (!secretNames.includes("FOXGATE_MASTER_KEY")) {
    const given = env.FOXGATE_MASTER_KEY?.trim() || undefined;
    if (given && given.length < 32) throw new Error("FOXGATE_MASTER_KEY must have at least 32 characters.");
    if (given && saved && given !== saved) throw new Error(`FOXGATE_MASTER_KEY is not the key in ${record.path}.`);
    if (!given && !saved && hasDatabase) {
      throw new Error(
        `The gateway's database exists, but its master key is neither on Cloudflare nor in ${record.path}. ` +
          "Give it in FOXGATE_MASTER_KEY, or delete the database to start afresh.",
      );
    }
    const masterKey = saved ?? given ?? newMasterKey();
    Object.assign(secrets, masterKeySecrets(masterKey, record.values.nextMasterKey));
    record.update({ masterKey });
  }
  if (replaceAdminToken || nextAdminToken) {
    secrets.FOXGATE_ADMIN_TOKEN = nextAdminToken ?? newAdminToken();
    record.update({ nextAdminToken: secrets.FOXGATE_ADMIN_TOKEN });
  } else if (!secretNames.includes("FOXGATE_ADMIN_TOKEN")) {
    secrets.FOXGATE_ADMIN_TOKEN = adminToken ?? (env.FOXGATE_ADMIN_TOKEN || newAdminToken());
    record.update({ adminToken: secrets.FOXGATE_ADMIN_TOKEN });
  }
  return secrets;
}
