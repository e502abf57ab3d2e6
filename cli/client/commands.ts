import type { Command } from "commander";
import { registerAccountCommands } from "./account-commands.ts";
import { registerAdminCommands } from "./admin-commands.ts";
import { registerProfileCommands } from "./profile-commands.ts";
import { registerTaskCommands } from "./task-commands.ts";

/** The commands that talk to a gateway: run, batch, usage, keys, profiles and admin. */
export function registerClientCommands(program: Command): void {
  registerTaskCommands(program);
  registerAccountCommands(program);
  registerProfileCommands(program);
  registerAdminCommands(program);
}
