import type { Command } from "commander";
import type { DeployReport } from "../../infra/cloudflare/deploy.ts";
import { exitOnSignal } from "../client/exit.ts";
import { addSettings, DATA_DIR_SETTING, dataDirOf, environmentOf } from "../support/settings.ts";

interface Flags {
  dryRun?: boolean;
  newAdminToken?: boolean;
  json?: boolean;
}

const HELP = `
Sign in with \`wrangler login\`, or set CLOUDFLARE_API_TOKEN and CLOUDFLARE_ACCOUNT_ID. The Workers' settings come from
the environment and are remembered.

Examples:
  foxgate deploy --dry-run
  FOXGATE_PUBLIC_URL=https://api.example.com foxgate deploy`;

function describe({ dryRun, settings, url, secretsFile }: DeployReport): string {
  const lines = Object.entries(settings).map(([name, value]) => `Setting: ${name}=${value}`);
  if (dryRun) return [...lines, "This was a dry run: nothing was sent or saved."].join("\n");
  lines.push(`\nFoxgate is deployed${url ? ` at ${url}` : ""}. Add a node with \`foxgate node --register\`.`);
  if (secretsFile) lines.push(`Its secrets are in ${secretsFile}. Keep a copy: Cloudflare never shows them again.`);
  return lines.join("\n");
}

async function run({ dryRun = false, newAdminToken = false, json }: Flags, command: Command): Promise<void> {
  // So that the staged secrets are removed.
  exitOnSignal();
  const { deploy } = await import("../../infra/cloudflare/deploy.ts");
  const env = environmentOf(command);
  const report = await deploy({ dataDir: dataDirOf(env), env, dryRun, newAdminToken, log: console.error });
  console.log(json ? JSON.stringify(report) : describe(report));
}

export function registerDeployCommand(program: Command): void {
  addSettings(program.command("deploy"), DATA_DIR_SETTING)
    .summary("deploy the Workers to Cloudflare")
    .description("Create the databases and the bucket, migrate, set secrets and deploy the Workers. Safe to run again.")
    .option("--dry-run", "build and check everything, without the network")
    .option("--new-admin-token", "replace the gateway's admin token")
    .option("--json", "print the result as JSON")
    .addHelpText("after", HELP)
    .action(run);
}
