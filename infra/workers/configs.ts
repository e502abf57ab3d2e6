import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { z } from "zod";
import { PACKAGE_ROOT } from "../package-root.ts";

const binding = z.string();
const list = <T extends z.ZodType>(item: T): z.ZodDefault<z.ZodArray<T>> => z.array(item).default([]);

/** The part of wrangler's configuration that has a meaning on one machine. */
const wranglerSchema = z.object({
  name: z.string(),
  main: z.string(),
  compatibility_date: z.string(),
  compatibility_flags: list(z.string()),
  d1_databases: list(
    z.object({ binding, database_name: z.string(), migrations_dir: z.string().default("migrations") }),
  ),
  r2_buckets: list(z.object({ binding, bucket_name: z.string() })),
  durable_objects: z.object({ bindings: list(z.object({ name: binding, class_name: z.string() })) }).prefault({}),
  services: list(z.object({ binding, service: z.string(), entrypoint: z.string().optional() })),
  assets: z.strictObject({ directory: z.string() }).optional(),
  vars: z.record(z.string(), z.string()).default({}),
});

export type WorkerConfig = z.infer<typeof wranglerSchema> & {
  /** The folder of wrangler.json, which the paths in it start from. */
  folder: string;
};

export const WORKERS_FOLDER: string = join(PACKAGE_ROOT, "workers");

export function readWorkerConfig(folder: string): WorkerConfig {
  const path = join(folder, "wrangler.json");
  const parsed = wranglerSchema.safeParse(JSON.parse(readFileSync(path, "utf8")));
  if (!parsed.success) throw new Error(`${path}: ${z.prettifyError(parsed.error).replace(/\s+/g, " ")}`);
  return { ...parsed.data, folder };
}

/** The names of the folders in workers/ that hold a Worker, the gateway first. */
export function workerNames(): string[] {
  const names = readdirSync(WORKERS_FOLDER).filter((name) => existsSync(join(WORKERS_FOLDER, name, "wrangler.json")));
  return ["gateway", ...names.filter((name) => name !== "gateway").sort()];
}

/** The gateway comes first. */
export const allWorkers = (): WorkerConfig[] =>
  workerNames().map((name) => readWorkerConfig(join(WORKERS_FOLDER, name)));

/** Each database's name, with the folder of its migrations. */
export function databasesOf(workers: WorkerConfig[] = allWorkers()): [name: string, folder: string][] {
  return workers.flatMap(({ folder, d1_databases }) =>
    d1_databases.map((db): [string, string] => [db.database_name, resolve(folder, db.migrations_dir)]),
  );
}
