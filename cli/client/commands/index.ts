import type { Command } from "commander";
import { registerAccountCommands } from "./account.ts";
import { registerAdminCommands } from "./admin.ts";
import { registerHistoryCommands } from "./history.ts";
import { registerProfileCommands } from "./profiles.ts";
import { registerSessionCommands } from "./sessions.ts";
import { registerTaskCommands } from "./tasks.ts";

/** The commands that talk to a gateway: run, batch, tasks, sessions, usage, keys, profiles and admin. */
export function registerClientCommands(program: Command): void {
  registerTaskCommands(program);
  registerHistoryCommands(program);
  registerSessionCommands(program);
  registerAccountCommands(program);
  registerProfileCommands(program);
  registerAdminCommands(program);
}
