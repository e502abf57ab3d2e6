import type { Command } from "commander";
import { registerAccountCommands } from "./account.ts";
import { registerAdminCommands } from "./admin.ts";
import { registerProfileCommands } from "./profiles.ts";
import { registerTaskCommands } from "./tasks.ts";

/** The commands that talk to a gateway: run, batch, usage, keys, profiles and admin. */
export function registerClientCommands(program: Command): void {
  registerTaskCommands(program);
  registerAccountCommands(program);
  registerProfileCommands(program);
  registerAdminCommands(program);
}
