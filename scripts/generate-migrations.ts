// npm run migrations [-- <worker> [drizzle-kit flags]]: writes the SQL for schema changes into migrations/.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { PACKAGE_ROOT } from "../infra/package-root.ts";
import { workerNames } from "../infra/workers/configs.ts";

const configOf = (worker: string): string => `workers/${worker}/drizzle.config.ts`;
const withSchema = workerNames().filter((name) => existsSync(join(PACKAGE_ROOT, configOf(name))));
const [chosen, ...flags] = process.argv.slice(2);

if (chosen && !withSchema.includes(chosen)) {
  console.error(`"${chosen}" is not a Worker with a database. Choose from: ${withSchema.join(", ")}.`);
  process.exit(1);
}
for (const worker of chosen ? [chosen] : withSchema) {
  const args = ["generate", "--config", configOf(worker), ...flags];
  const { status } = spawnSync("drizzle-kit", args, { cwd: PACKAGE_ROOT, stdio: "inherit" });
  if (status !== 0) process.exit(status ?? 1);
}
