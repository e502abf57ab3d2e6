import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { checkWorkerSettings } from "../local/config.ts";
import { claimDataFolder } from "../local/data-folder.ts";
import { allWorkers, databasesOf, type WorkerConfig } from "../workers/configs.ts";
import { migrationsIn, refuseNewerData } from "../workers/migrations.ts";
import { chooseGatewaySecrets, DeploymentRecord } from "./record.ts";
import { ensureBucket, listDatabases, listMigrations, listSecrets } from "./resources.ts";
import { mergeSettings, optionalSecrets, stageWorker } from "./staging.ts";
import { inScratchFolder, outputFileIn, type Wrangler, wranglerIn } from "./wrangler.ts";

export interface DeployOptions {
  dataDir: string;
  env: NodeJS.ProcessEnv;
  dryRun: boolean;
  newAdminToken: boolean;
  log(line: string): void;
}

export interface DeployReport {
  dryRun: boolean;
  workers: string[];
  /** Those that differ from the defaults. */
  settings: Record<string, string>;
  /** The gateway's address on workers.dev. */
  url: string | null;
  /** The file with the master key and the admin token, if this machine has either. */
  secretsFile: string | null;
}

class Deployment {
  readonly #options: DeployOptions;
  readonly #folder: string;
  readonly #wrangler: Wrangler;
  readonly #record: DeploymentRecord;
  /** The gateway comes last, because it binds to the others. */
  readonly #workers = allWorkers().toReversed();
  readonly #gateway = this.#workers.at(-1) as WorkerConfig;
  readonly #settings: Record<string, string>;

  constructor(options: DeployOptions, record: DeploymentRecord, folder: string) {
    this.#options = options;
    this.#record = record;
    this.#folder = folder;
    this.#wrangler = wranglerIn(folder, options.env);
    this.#settings = mergeSettings(this.#workers, record.values.settings, options.env);
    checkWorkerSettings({ ...options.env, ...this.#settings });
  }

  async rehearse(): Promise<DeployReport> {
    const { log } = this.#options;
    for (const worker of this.#workers) {
      for (const db of worker.d1_databases) log(`Would create or migrate the database ${db.database_name}`);
      for (const bucket of worker.r2_buckets) log(`Would create or keep the bucket ${bucket.bucket_name}`);
      const output = await this.#wrangler("deploy", "--dry-run", "--config", await this.#stage(worker, new Map()));
      log(`Would deploy ${worker.name} (${/^Total Upload: (.+)$/m.exec(output)?.[1] ?? "size unknown"})`);
    }
    return this.#report(null);
  }

  async run(): Promise<DeployReport> {
    const { env, newAdminToken, log } = this.#options;
    const existing = await listDatabases(this.#wrangler);
    const secretNames = await listSecrets(this.#wrangler, this.#gateway.name);
    const hasDatabase = databasesOf([this.#gateway]).some(([name]) => existing.has(name));
    const secrets = chooseGatewaySecrets(this.#record, { secretNames, hasDatabase }, env, newAdminToken);
    await this.#checkMigrations(existing);
    log(secrets.FOXGATE_MASTER_KEY ? `The master key is in ${this.#record.path}` : "The gateway keeps its master key");
    this.#record.update({ settings: this.#settings });
    const databaseIds = await this.#createResources(existing);
    for (const worker of this.#workers) {
      const own = { ...optionalSecrets(worker, env), ...(worker === this.#gateway && secrets) };
      await this.#publish(worker, await this.#stage(worker, databaseIds), own);
    }
    const { nextAdminToken } = this.#record.values;
    if (nextAdminToken) this.#record.update({ adminToken: nextAdminToken, nextAdminToken: undefined });
    const lines = readFileSync(outputFileIn(this.#folder), "utf8").trim().split("\n");
    const targets: string[] = lines.map((line) => JSON.parse(line)).findLast(({ type }) => type === "deploy")?.targets;
    const url = targets?.find((target) => target.startsWith("https://"));
    this.#record.update({ url });
    return this.#report(url ?? null);
  }

  async #checkMigrations(existing: Map<string, string>): Promise<void> {
    for (const [name, folder] of databasesOf(this.#workers).filter(([name]) => existing.has(name))) {
      const applied = await listMigrations(this.#wrangler, name);
      refuseNewerData(`The database ${name}`, applied, migrationsIn(folder), "Upgrade to deploy to it.");
    }
  }

  async #createResources(existing: Map<string, string>): Promise<Map<string, string>> {
    const { log } = this.#options;
    for (const { bucket_name } of this.#workers.flatMap((worker) => worker.r2_buckets)) {
      if (await ensureBucket(this.#wrangler, bucket_name)) log(`Created the bucket ${bucket_name}`);
    }
    const missing = databasesOf(this.#workers).filter(([name]) => !existing.has(name));
    for (const [name] of missing) {
      await this.#wrangler("d1", "create", name);
      log(`Created the database ${name}`);
    }
    return missing.length > 0 ? listDatabases(this.#wrangler) : existing;
  }

  #stage(worker: WorkerConfig, databaseIds: Map<string, string>): Promise<string> {
    const isPublic = worker === this.#gateway;
    return stageWorker(worker, { folder: this.#folder, settings: this.#settings, databaseIds, isPublic });
  }

  /** Code and secrets go up as one version, so that the gateway never runs without its keys. */
  async #publish(worker: WorkerConfig, config: string, secrets: Record<string, string>): Promise<void> {
    for (const { binding, database_name } of worker.d1_databases) {
      await this.#wrangler("d1", "migrations", "apply", binding, "--remote", "--config", config);
      this.#options.log(`The database ${database_name} is up to date`);
    }
    const secretsFile = join(this.#folder, "secrets.json");
    writeFileSync(secretsFile, JSON.stringify(secrets), { mode: 0o600 });
    const withSecrets = Object.keys(secrets).length > 0 ? ["--secrets-file", secretsFile] : [];
    await this.#wrangler("deploy", "--config", config, ...withSecrets);
    this.#options.log(`Deployed ${worker.name}`);
  }

  #report(url: string | null): DeployReport {
    const { path, values } = this.#record;
    return {
      dryRun: this.#options.dryRun,
      workers: this.#workers.map(({ name }) => name),
      settings: this.#settings,
      url,
      secretsFile: values.masterKey || values.adminToken ? path : null,
    };
  }
}

/** Deploys to Cloudflare through wrangler. After a failure at any step, running it again finishes the job. */
export async function deploy(options: DeployOptions): Promise<DeployReport> {
  const home = join(options.dataDir, "cloudflare");
  const release = options.dryRun ? undefined : claimDataFolder(home, "Wait for that deploy or rotation to end.");
  try {
    return await inScratchFolder((folder) => {
      const deployment = new Deployment(options, new DeploymentRecord(home), folder);
      return options.dryRun ? deployment.rehearse() : deployment.run();
    });
  } finally {
    release?.();
  }
}
