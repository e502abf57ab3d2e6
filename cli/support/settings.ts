import { resolve } from "node:path";
import { type Command, Option } from "commander";

/** A setting is an environment variable and a flag: FOXGATE_DATA_DIR is also --data-dir. */
export type Settings = Record<string, [placeholder: string, description: string]>;

export const DATA_DIR_SETTING: Settings = { FOXGATE_DATA_DIR: ["folder", "where state is kept (default: .foxgate)"] };

export const NODE_SETTINGS: Settings = {
  ...DATA_DIR_SETTING,
  FOXGATE_SLOTS: ["count", "browser tasks at once, per node (default: from cores and memory)"],
  FOXGATE_HTTP_SLOTS: ["count", "http tasks at once, per node"],
  FOXGATE_SESSION_SLOTS: ["count", "open sessions, per node"],
  FOXGATE_JOB_MEMORY_MB: ["MiB", "the memory that one task or session may hold"],
  FOXGATE_JOB_DISK_MB: ["MiB", "its downloads, site storage and trace together"],
  FOXGATE_JOB_TABS: ["count", "its open tabs, counting popups"],
  FOXGATE_JOB_CONSOLE_MB: ["MiB", "the console output that is read from it"],
  FOXGATE_ENGINE: ["name", "the default engine: auto, camoufox, chromium or firefox (default: auto)"],
  FOXGATE_BROWSER_PATH: ["file", "the default engine's executable"],
  FOXGATE_BROWSER_IDLE_MS: ["ms", "how long an unused browser stays open"],
  FOXGATE_ALLOW_PRIVATE: ["list", "private hosts, host:port pairs or CIDR ranges that may be reached"],
  FOXGATE_TELEMETRY: ["on|off", "report anonymized failures to this deployment's own Workers (default: on)"],
  FOXGATE_LOG_LEVEL: ["level", "the least severe level that a node logs (default: info)"],
};

export function addSettings(command: Command, settings: Settings): Command {
  for (const [name, [placeholder, description]] of Object.entries(settings)) {
    const flag = name.replace("FOXGATE_", "").toLowerCase().replaceAll("_", "-");
    command.addOption(new Option(`--${flag} <${placeholder}>`, description).env(name));
  }
  return command;
}

export const dataDirOf = (env: NodeJS.ProcessEnv): string => resolve(env.FOXGATE_DATA_DIR || ".foxgate");

/** The environment with the command's flags laid over it. A blank setting counts as unset. */
export function environmentOf(command: Command): NodeJS.ProcessEnv {
  const env = { ...process.env };
  for (const option of command.options) {
    if (!option.envVar) continue;
    const value: string | undefined = command.getOptionValue(option.attributeName())?.trim();
    if (value) env[option.envVar] = value;
    else delete env[option.envVar];
  }
  return env;
}
