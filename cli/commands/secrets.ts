import { existsSync } from "node:fs";
import { join } from "node:path";
import { Argument, type Command, InvalidArgumentError, Option } from "commander";
import type { AdminRotation } from "../../infra/local/admin-token.ts";
import type { MasterRotation } from "../../infra/local/master-rotation.ts";
import type { Rotation, SecretName } from "../../infra/local/rotation-requests.ts";
import { exitOnSignal } from "../client/exit.ts";
import { count, note, print, safeLine } from "../client/terminal.ts";
import { addSettings, DATA_DIR_SETTING, dataDirOf, environmentOf } from "../support/settings.ts";

interface Flags {
  local?: boolean;
  cloudflare?: boolean;
  url?: string;
  waitMs: number;
  json?: boolean;
}

const NODES_SHOWN = 10;

const HELP = `
On one machine it works whether or not \`foxgate up\` is running. If it is cut short, nothing is lost: run it again.

Examples:
  foxgate secrets rotate admin
  foxgate secrets rotate master --data-dir /var/lib/foxgate
  foxgate secrets rotate master --cloudflare`;

function describeAdmin({ secretsFile, givenToken }: AdminRotation): string[] {
  const lines = [`The new admin token is in ${secretsFile}. The old one has ended, with its dashboard sign-ins.`];
  if (givenToken === "ended") lines.push("So has the token in FOXGATE_ADMIN_TOKEN: unset that, or give it a new one.");
  if (givenToken === "kept") {
    lines.push("The token in FOXGATE_ADMIN_TOKEN, which took its place, still works. Run this again to end that too.");
  }
  return lines;
}

function describeMaster({ secretsFile, resealed, damaged, earlierNodes }: MasterRotation): string[] {
  const shown = earlierNodes.slice(0, NODES_SHOWN).map(({ id, name }) => `      ${id}  ${safeLine(name)}`);
  if (earlierNodes.length > NODES_SHOWN) shown.push("      …and more, which --json lists");
  const nodes = [
    `  - The tokens of ${count(earlierNodes.length, "node")} registered earlier, and so the jobs that those are given:`,
    ...shown,
    "    Give each a new token, then `foxgate admin nodes revoke` the old. `foxgate up` does that for its own at its next start.",
  ];
  return [
    `The new master key is in ${secretsFile}. Keep a copy: the old key no longer starts this gateway.`,
    `Webhooks and profiles sealed again under it: ${resealed}. Everybody is signed out of the dashboard.`,
    ...(damaged.length > 0 ? [`No key opens these, so they were left as they are: ${damaged.join(", ")}`] : []),
    "\nStill open to whoever holds an old key:",
    ...(earlierNodes.length > 0 ? nodes : []),
    "  - Tasks and sessions accepted until now, until their results expire or DELETE /v1/tasks/:id?purge=true erases them.",
    "  - Earlier backups and profile exports, until you delete them. If one leaked, so did the webhook secrets, cookies",
    "    and proxy passwords in it: have their owners replace them, and run `foxgate secrets rotate admin`.",
  ];
}

/** The folder tells, unless it has served for both. */
function isForCloudflare(dataDir: string, { local, cloudflare }: Flags): boolean {
  if (cloudflare) return true;
  const hasStack = existsSync(join(dataDir, "secrets.json"));
  const hasDeployment = !local && existsSync(join(dataDir, "cloudflare/deployment.json"));
  if (hasStack !== hasDeployment) return hasDeployment;
  throw new Error(
    hasStack
      ? `${dataDir} has the secrets of both a local stack and a deployment. Add --local or --cloudflare.`
      : `${dataDir} holds no secrets.json. Give the stack's folder in --data-dir, or add --cloudflare.`,
  );
}

async function chooseRotation(secret: SecretName, flags: Flags, command: Command): Promise<() => Promise<Rotation>> {
  const env = environmentOf(command);
  const options = { dataDir: dataDirOf(env), env, log: note };
  if (isForCloudflare(options.dataDir, flags)) {
    const { rotateOnCloudflare } = await import("../../infra/cloudflare/rotate.ts");
    return () => rotateOnCloudflare(secret, { ...options, url: flags.url, waitMs: flags.waitMs });
  }
  const { checkOwner, rotateLocally } = await import("../../infra/local/rotate.ts");
  checkOwner(options.dataDir);
  return () => rotateLocally(secret, options);
}

async function run(secret: SecretName, flags: Flags, command: Command): Promise<void> {
  // So that the staged secrets are removed.
  exitOnSignal();
  const rotate = await chooseRotation(secret, flags, command);
  const rotation = await rotate().catch((error: Error) => {
    throw new Error(`${error.message}\nNothing is lost. Run the command again to finish the rotation.`);
  });
  if (flags.json) print(JSON.stringify(rotation));
  else print((rotation.secret === "admin" ? describeAdmin(rotation) : describeMaster(rotation)).join("\n"));
}

function parseWait(text: string): number {
  if (/^\d{1,7}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("It must be a whole number of milliseconds, of up to 7 digits.");
}

function parseUrl(text: string): string {
  if (/^https?:$/.test(URL.parse(text)?.protocol ?? "")) return text;
  throw new InvalidArgumentError("It must be an http or https URL.");
}

export function registerSecretsCommands(program: Command): void {
  const secrets = program.command("secrets").description("replace the admin token or the master key");
  addSettings(secrets.command("rotate"), DATA_DIR_SETTING)
    .description("replace a secret with a new one, on this machine or on Cloudflare")
    .addArgument(new Argument("<secret>", "the admin token or the master key").choices(["admin", "master"]))
    .addOption(new Option("--local", "that of the one-machine stack").conflicts(["cloudflare", "url"]))
    .option("--cloudflare", "that of the gateway on Cloudflare (default: whichever the data folder has)")
    .option("--url <url>", "where the gateway on Cloudflare answers (default: as last deployed)", parseUrl)
    .option("--wait-ms <ms>", "how long Cloudflare gets to spread each of two changes", parseWait, 60_000)
    .option("--json", "print the result as JSON")
    .addHelpText("after", HELP)
    .action(run);
}
