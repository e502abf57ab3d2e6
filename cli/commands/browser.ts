import { type Command, InvalidArgumentError, Option } from "commander";
import { addSettings, DATA_DIR_SETTING, dataDirOf, environmentOf } from "../support/settings.ts";

interface InstallFlags {
  sha256?: string;
  force?: boolean;
  githubApiUrl: string;
  json?: boolean;
}

const BAR_WIDTH = 30;

function parseDigest(text: string): string {
  const digest = /^\s*(?:sha256:)?([0-9a-f]{64})(?:\s|$)/i.exec(text)?.[1];
  if (!digest) throw new InvalidArgumentError("A SHA-256 is 64 hexadecimal digits.");
  return digest.toLowerCase();
}

function parseWebUrl(text: string): string {
  if (!/^https?:\/\//.test(text) || !URL.canParse(text)) throw new InvalidArgumentError("It must be an http(s) URL.");
  return text;
}

/** Redraws one line on a terminal. In a log, it prints a line for each quarter. */
function progressBar(): (step: string, doneBytes: number, totalBytes: number) => void {
  const { stderr } = process;
  let shown = "";
  return (step, doneBytes, totalBytes) => {
    const stride = stderr.isTTY ? 1 : 25;
    const percent = Math.floor((totalBytes ? (100 * doneBytes) / totalBytes : 100) / stride) * stride;
    const bar = "#".repeat(Math.round((BAR_WIDTH * percent) / 100)).padEnd(BAR_WIDTH, "-");
    const line = `${step.padEnd(11)} [${bar}] ${String(percent).padStart(3)}% of ${Math.ceil(totalBytes / 1e6)} MB`;
    if (line === shown) return;
    shown = line;
    // The cursor goes back to the start, so that an error message replaces the bar.
    stderr.write(stderr.isTTY && percent < 100 ? `${line}\r` : `${line}\n`);
  };
}

async function install(zipPath: string | undefined, { json, ...flags }: InstallFlags, command: Command): Promise<void> {
  const { installCamoufox } = await import("../../pool/browser-node/browsers/engines/camoufox/install.ts");
  const { findLauncher, MISSING_LAUNCHER } = await import(
    "../../pool/browser-node/browsers/engines/camoufox/installation.ts"
  );
  const dataDir = dataDirOf(environmentOf(command));
  const report = await installCamoufox({ ...flags, dataDir, zipPath, onProgress: json ? () => {} : progressBar() });
  if (!findLauncher()) console.error(MISSING_LAUNCHER);
  if (json) console.log(JSON.stringify(report));
  else if (!report.changed) console.log(`Camoufox ${report.version} is already installed in ${report.path}.`);
  else {
    console.log(`Installed Camoufox ${report.version} in ${report.path}. Restart the node to use it.`);
    console.log(`SHA-256 ${report.sha256} (${report.verified ? "verified" : "not verified: no --sha256 was given"})`);
  }
}

export function registerBrowserCommands(program: Command): void {
  const browser = program.command("browser").description("manage the browsers that nodes on this machine use");
  addSettings(browser.command("install"), DATA_DIR_SETTING)
    .description("install the pinned build of Camoufox, which then becomes the default engine")
    .argument("[zip]", "a Camoufox zip on disk, instead of a download")
    .option("--sha256 <digest>", "the zip's SHA-256, instead of the one that GitHub publishes", parseDigest)
    .option("--force", "install again even if the pinned build is there")
    .addOption(
      new Option("--github-api-url <url>", "GitHub's API, or a mirror of it")
        .argParser(parseWebUrl)
        .default("https://api.github.com"),
    )
    .option("--json", "print the result as JSON")
    .addHelpText(
      "after",
      "\nExamples:\n  foxgate browser install\n  foxgate browser install camoufox.zip --sha256 DIGEST",
    )
    .action(install);
}
