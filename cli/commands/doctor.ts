import type { Command } from "commander";
import { EXIT, exitOnSignal } from "../client/exit.ts";
import { safeLine } from "../client/terminal.ts";
import type { Check } from "../doctor/check.ts";
import { addSettings, environmentOf, NODE_SETTINGS, type Settings } from "../support/settings.ts";

const SETTINGS: Settings = {
  FOXGATE_URL: ["url", "a gateway to check, along with any key or token in the environment"],
  ...Object.fromEntries(
    Object.entries(NODE_SETTINGS).filter(([name]) => /_(DATA_DIR|ENGINE|BROWSER_PATH)$/.test(name)),
  ),
};

async function run({ json }: { json?: boolean }, command: Command): Promise<void> {
  // So that Playwright kills its browsers.
  exitOnSignal();
  const { examine } = await import("../doctor/doctor.ts");
  const checks: Check[] = [];
  for await (const result of examine(environmentOf(command))) {
    checks.push(result);
    if (!json) console.log(`${result.status.padEnd(9)}${result.name.padEnd(13)}${safeLine(result.detail)}`);
  }
  const ok = checks.every(({ status }) => status !== "failed");
  if (json) console.log(JSON.stringify({ ok, checks }));
  process.exit(ok ? 0 : EXIT.failed);
}

export function registerDoctorCommand(program: Command): void {
  addSettings(program.command("doctor"), SETTINGS)
    .summary("check this machine's browsers and settings")
    .description("Launch each installed engine and check it for real. The exit code is 2 if a check fails.")
    .option("--json", "print { ok, checks } as JSON")
    .addHelpText("after", "\nExample:\n  FOXGATE_NODE_TOKEN=fgn_… foxgate doctor --url https://gateway.example.com")
    .action(run);
}
