import { type Env, spawnCli } from "../support/cli.ts";

/** Runs `foxgate` to its end. */
export async function foxgate(args: string[], env: Env = {}) {
  const run = spawnCli(args, env);
  const code = await run.exited;
  return { code, ...run.output };
}
