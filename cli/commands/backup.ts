import { resolve } from "node:path";
import type { Command } from "commander";
import { addSettings, DATA_DIR_SETTING, dataDirOf, environmentOf } from "../support/settings.ts";

interface Flags {
  force?: boolean;
  json?: boolean;
}

const datedName = (): string => `foxgate-${new Date().toISOString().replace(/:|\.\d+/g, "")}.tgz`;

async function runBackup(file: string | undefined, { force = false, json }: Flags, command: Command): Promise<void> {
  const { backUp } = await import("../../infra/backup/backup.ts");
  const report = await backUp(dataDirOf(environmentOf(command)), resolve(file ?? datedName()), force);
  const summary = `Wrote ${report.file} (${report.files} files, ${Math.ceil(report.bytes / 1024)} KiB).`;
  console.log(json ? JSON.stringify(report) : `${summary} It holds the master key: keep it private.`);
}

async function runRestore(file: string, { force = false, json }: Flags, command: Command): Promise<void> {
  const { restore } = await import("../../infra/backup/restore.ts");
  const report = await restore(dataDirOf(environmentOf(command)), resolve(file), force);
  const earlier = report.replaced ? ` The earlier data is in ${report.replaced}.` : "";
  console.log(
    json ? JSON.stringify(report) : `Restored the backup of ${report.createdAt} into ${report.dataDir}.${earlier}`,
  );
}

export function registerBackupCommands(program: Command): void {
  addSettings(program.command("backup"), DATA_DIR_SETTING)
    .description("save a stopped one-machine stack to a file")
    .argument("[file]", "the archive to write (default: foxgate-<time>.tgz)")
    .option("--force", "overwrite the file if it exists")
    .option("--json", "print the result as JSON")
    .addHelpText("after", "\nExample:\n  foxgate backup nightly.tgz --data-dir /var/lib/foxgate")
    .action(runBackup);
  addSettings(program.command("restore"), DATA_DIR_SETTING)
    .description("fill a data folder from a backup")
    .argument("<file>", "an archive from `foxgate backup`")
    .option("--force", "move the folder's present data aside")
    .option("--json", "print the result as JSON")
    .addHelpText("after", "\nExample:\n  foxgate restore nightly.tgz --data-dir /var/lib/foxgate")
    .action(runRestore);
}
