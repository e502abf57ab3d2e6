import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Command } from "commander";
import { addSettings, DATA_DIR_SETTING, dataDirOf, environmentOf } from "../support/settings.ts";

const EXAMPLE_URL = "https://shop.example.com/orders/1234?coupon=SPRING";

async function printSource({ out }: { out?: string }): Promise<void> {
  const { bundleWorker, sourceVars } = await import("../../infra/workers/bundle.ts");
  const { readWorkerConfig, WORKERS_FOLDER } = await import("../../infra/workers/configs.ts");
  const sources: Record<string, object> = {};
  if (out) mkdirSync(out, { recursive: true });
  for (const name of ["telemetry", "crash-reporter"]) {
    const config = readWorkerConfig(join(WORKERS_FOLDER, name));
    const bundle = await bundleWorker(config);
    const vars = sourceVars(config, bundle);
    sources[name] = { commit: vars.FOXGATE_COMMIT || null, sha256: vars.FOXGATE_BUNDLE_SHA256 };
    if (out) writeFileSync(join(out, `${name}.js`), bundle);
  }
  console.log(JSON.stringify(sources, null, 2));
}

export function registerTelemetryCommands(program: Command): void {
  const telemetry = program.command("telemetry").description("see what nodes report, and what receives it");
  addSettings(telemetry.command("preview"), DATA_DIR_SETTING)
    .description("print what a node would send for a task and a crash, and the reports still waiting")
    .option("--url <url>", "the task's URL", EXAMPLE_URL)
    .option("--message <text>", "the error's message")
    .option("--stack-file <file>", "a file with the error's stack, or - for standard input")
    .action(async (options, command: Command) => {
      const { preview } = await import("../../pool/browser-node/reporting/preview.ts");
      await preview({ ...options, dataDir: dataDirOf(environmentOf(command)) });
    });
  telemetry
    .command("source")
    .description("build the two report Workers and print what their /source routes should say")
    .option("--out <folder>", "also write the bundles there")
    .action(printSource);
}
