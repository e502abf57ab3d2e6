import { join, resolve } from "node:path";
import { readWorkerConfig, WORKERS_FOLDER, type WorkerConfig, workerNames } from "./configs.ts";

/** The gateway comes first. */
export const allWorkers = (): WorkerConfig[] =>
  workerNames().map((name) => readWorkerConfig(join(WORKERS_FOLDER, name)));

/** Each database's name, with the folder of its migrations. */
export function databasesOf(workers: WorkerConfig[] = allWorkers()): [name: string, folder: string][] {
  return workers.flatMap(({ folder, d1_databases }) =>
    d1_databases.map((db): [string, string] => [db.database_name, resolve(folder, db.migrations_dir ?? "migrations")]),
  );
}
