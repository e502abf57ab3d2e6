import { readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { currentAssets } from "../workers/assets.ts";
import { bundleWorker, sourceVars } from "../workers/bundle.ts";
import { databasesOf, type WorkerConfig } from "../workers/configs.ts";

/** Optional secrets, by Worker. A wrangler config names only vars. */
const OPTIONAL_SECRETS: Record<string, string[]> = {
  gateway: ["FOXGATE_SITE_KEY"],
  "crash-reporter": ["FOXGATE_GITHUB_PRIVATE_KEY"],
};
const SET_BY_BUILD = ["FOXGATE_COMMIT", "FOXGATE_BUNDLE_SHA256"];

export function optionalSecrets({ folder }: WorkerConfig, env: NodeJS.ProcessEnv): Record<string, string> {
  const given = OPTIONAL_SECRETS[basename(folder)]?.filter((name) => env[name]) ?? [];
  return Object.fromEntries(given.map((name) => [name, env[name] as string]));
}

/** The earlier settings with the environment laid over them. A blank one goes back to its default. */
export function mergeSettings(
  workers: WorkerConfig[],
  earlier: Record<string, string>,
  env: NodeJS.ProcessEnv,
): Record<string, string> {
  const names = workers.flatMap(({ vars }) => Object.keys(vars)).filter((name) => !SET_BY_BUILD.includes(name));
  const entries = names.map((name) => [name, (env[name] ?? earlier[name])?.trim()]);
  return Object.fromEntries(entries.filter(([, value]) => value));
}

export interface StagingOptions {
  folder: string;
  settings: Record<string, string>;
  /** By database name. Empty in a dry run. */
  databaseIds: Map<string, string>;
  isPublic: boolean;
}

/** Writes a Worker's bundle, and its own wrangler config pointed at that bundle. Resolves to the config's path. */
export async function stageWorker(config: WorkerConfig, options: StagingOptions): Promise<string> {
  const { folder, settings, databaseIds, isPublic } = options;
  const original = JSON.parse(readFileSync(join(config.folder, "wrangler.json"), "utf8"));
  const bundle = await bundleWorker(config);
  const migrations = new Map(databasesOf([config]));
  const vars = Object.entries(config.vars).map(([name, usual]) => [name, settings[name] ?? usual]);
  const staged = {
    workers_dev: isPublic,
    preview_urls: false,
    ...original,
    main: `${config.name}.js`,
    no_bundle: true,
    find_additional_modules: false,
    assets: config.assets && { ...original.assets, directory: await currentAssets() },
    vars: { ...Object.fromEntries(vars), ...sourceVars(config, bundle) },
    d1_databases: config.d1_databases.map((db) => ({
      ...db,
      database_id: databaseIds.get(db.database_name),
      migrations_dir: migrations.get(db.database_name),
    })),
  };
  const path = join(folder, `${config.name}.json`);
  writeFileSync(join(folder, staged.main), bundle);
  writeFileSync(path, JSON.stringify(staged, null, 2));
  return path;
}
