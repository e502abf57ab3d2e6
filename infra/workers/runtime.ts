import { resolve } from "node:path";
import { convertV4MiniflareOptions, Miniflare, type V4WorkerOptions } from "miniflare";
import { startOutbound } from "../http/outbound.ts";
import { ASSETS_BINDING, assetRouter } from "./asset-router.ts";
import { currentAssets, PREBUILT_ASSETS } from "./assets.ts";
import { bundleWorker, sourceVars } from "./bundle.ts";
import type { WorkerConfig } from "./configs.ts";
import { applyMigrations } from "./migrations.ts";

export interface RuntimeOptions {
  /** The first one gets the socket. */
  workers: WorkerConfig[];
  /** Overrides the vars that a config names. Other FOXGATE_ variables are passed on too. */
  env: NodeJS.ProcessEnv;
  /** Bindings for the first Worker alone. */
  secrets: Record<string, string>;
  /** Without one, state is lost on stop. */
  stateDir?: string;
  /** Opens V8's inspector on this loopback port, for measuring memory. 0 picks one. */
  inspectorPort?: number;
  log(line: string): void;
  onRestart?(): void;
}

export interface Runtime {
  miniflare: Miniflare;
  /** A loopback socket straight to the first Worker. It takes absolute URLs and believes every header. */
  port: number;
  stop(): Promise<void>;
}

/** These reach a Worker only through `secrets`. */
const WITHHELD = new Set([
  "FOXGATE_MASTER_KEY",
  "FOXGATE_NEXT_MASTER_KEY",
  "FOXGATE_ENROL_TOKEN",
  "FOXGATE_ADMIN_TOKEN",
  "FOXGATE_NODE_TOKEN",
  "FOXGATE_API_KEY",
]);
const OUTBOUND_WORKER = "foxgate-outbound";
const PROXY_STYLE = 1;

function variablesOf(config: WorkerConfig, bundle: string, env: NodeJS.ProcessEnv): Record<string, string> {
  // A Worker's optional secrets are not named in its config, hence the prefix.
  const given = Object.entries(env).filter(
    ([name, value]) => value?.trim() && !WITHHELD.has(name) && (name in config.vars || name.startsWith("FOXGATE_")),
  ) as [string, string][];
  return { ...config.vars, ...sourceVars(config, bundle), ...Object.fromEntries(given) };
}

/** Miniflare cannot send fetch() to a server directly, but it can send it to a Worker that is bound to one. */
function outboundWorker(address: string): V4WorkerOptions {
  return {
    name: OUTBOUND_WORKER,
    compatibilityDate: "2026-11-01",
    modules: true,
    script: "export default { fetch: (request, env) => env.SERVER.fetch(request) };",
    serviceBindings: { SERVER: { external: { address, http: { style: PROXY_STYLE } } } },
  };
}

async function assetFolder({ assets, folder }: WorkerConfig): Promise<string | undefined> {
  const directory = assets && resolve(folder, assets.directory);
  return directory === PREBUILT_ASSETS ? currentAssets() : directory;
}

/** The Worker, and another that holds its static assets if it has any. */
async function workerOptions(config: WorkerConfig, options: RuntimeOptions): Promise<V4WorkerOptions[]> {
  const [bundle, directory] = await Promise.all([bundleWorker(config), assetFolder(config)]);
  const worker = bareWorker(config, bundle, options);
  if (!directory) return [worker];
  const name = `${config.name}-assets`;
  const router = {
    type: "ESModule" as const,
    path: resolve(config.folder, "router.js"),
    contents: assetRouter(directory),
  };
  return [
    {
      ...worker,
      modules: [router, moduleOf(config, bundle)],
      serviceBindings: { ...worker.serviceBindings, [ASSETS_BINDING]: name },
    } as V4WorkerOptions,
    {
      name,
      compatibilityDate: config.compatibility_date,
      modules: true,
      script: "export default {};",
      assets: { directory },
    },
  ];
}

function moduleOf({ folder }: WorkerConfig, contents: string): { type: "ESModule"; path: string; contents: string } {
  return { type: "ESModule", path: resolve(folder, "index.js"), contents };
}

function bareWorker(config: WorkerConfig, bundle: string, { workers, env, secrets }: RuntimeOptions): V4WorkerOptions {
  const isFirst = config === workers[0];
  const services = config.services.filter(({ service }) => workers.some((worker) => worker.name === service));
  return {
    name: config.name,
    compatibilityDate: config.compatibility_date,
    compatibilityFlags: config.compatibility_flags,
    modulesRoot: config.folder,
    modules: [moduleOf(config, bundle)],
    bindings: { ...variablesOf(config, bundle, env), ...(isFirst && secrets) },
    d1Databases: Object.fromEntries(config.d1_databases.map((db) => [db.binding, db.database_name])),
    r2Buckets: Object.fromEntries(config.r2_buckets.map((bucket) => [bucket.binding, bucket.bucket_name])),
    durableObjects: Object.fromEntries(
      config.durable_objects.bindings.map((object) => [object.name, { className: object.class_name, useSQLite: true }]),
    ),
    serviceBindings: Object.fromEntries(
      services.map(({ binding, service, entrypoint }) => [binding, { name: service, entrypoint }]),
    ),
    outboundService: OUTBOUND_WORKER,
    unsafeDirectSockets: isFirst ? [{ host: "127.0.0.1", port: 0, proxy: true }] : [],
  };
}

async function migrate(miniflare: Miniflare, config: WorkerConfig): Promise<void> {
  for (const { binding, migrations_dir } of config.d1_databases) {
    await applyMigrations(await miniflare.getD1Database(binding, config.name), resolve(config.folder, migrations_dir));
  }
}

/** Runs Workers in workerd as their wrangler configs describe them, with their databases migrated. */
export async function startRuntime(options: RuntimeOptions): Promise<Runtime> {
  const workers = await Promise.all(options.workers.map((config) => workerOptions(config, options)));
  const outbound = await startOutbound(options.env.FOXGATE_ALLOW_PRIVATE ?? "");
  let miniflare: Miniflare | undefined;
  const stop = async (): Promise<void> => {
    outbound.close();
    await miniflare?.dispose();
  };
  try {
    miniflare = new Miniflare(
      convertV4MiniflareOptions({
        host: "127.0.0.1",
        port: 0,
        inspectorPort: options.inspectorPort,
        cf: false,
        telemetry: { enabled: false },
        logRequests: false,
        resourcePersistencePath: options.stateDir,
        handleStructuredLogs: ({ level, message }) => options.log(`${level} ${message}`),
        unsafeHandleRuntimeRestart: options.onRestart,
        workers: [...workers.flat(), outboundWorker(outbound.address)],
      }),
    );
    const { port } = await miniflare.unsafeGetDirectURL(options.workers[0]?.name);
    for (const config of options.workers) await migrate(miniflare, config);
    return { miniflare, port: Number(port), stop };
  } catch (error) {
    await stop().catch(() => {});
    throw error;
  }
}
