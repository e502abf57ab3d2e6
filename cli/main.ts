import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Command } from "commander";
import { PACKAGE_ROOT } from "../infra/package-root.ts";
import { registerClientCommands } from "./client/commands/index.ts";
import { registerBackupCommands } from "./commands/backup.ts";
import { registerBrowserCommands } from "./commands/browser.ts";
import { registerDeployCommand } from "./commands/deploy.ts";
import { registerDoctorCommand } from "./commands/doctor.ts";
import { registerNodeCommand } from "./commands/node.ts";
import { registerSecretsCommands } from "./commands/secrets.ts";
import { registerTelemetryCommands } from "./commands/telemetry.ts";
import { registerUpCommand } from "./commands/up.ts";

const { version, description } = JSON.parse(readFileSync(join(PACKAGE_ROOT, "package.json"), "utf8"));
const program = new Command("foxgate").description(description).version(version).showHelpAfterError("See --help.");

// A command imports what it needs when it runs, so that none pays for another's modules.
registerUpCommand(program);
registerNodeCommand(program);
registerClientCommands(program);
registerDoctorCommand(program);
registerBrowserCommands(program);
registerBackupCommands(program);
registerDeployCommand(program);
registerSecretsCommands(program);
registerTelemetryCommands(program);

try {
  await program.parseAsync();
} catch (error) {
  console.error(`foxgate: ${error instanceof Error ? error.message : error}`);
  process.exit(1);
}
