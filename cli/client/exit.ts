import { watchForShutdown } from "../support/shutdown.ts";

export const EXIT = {
  /** The command could not do its work. */
  error: 1,
  /** It did, and the answer is bad: a failed task, a failed check. */
  failed: 2,
  outOfCredits: 3,
  interrupted: 130,
} as const;

export class CommandError extends Error {
  readonly exitCode: number;

  constructor(message: string, exitCode: number = EXIT.error) {
    super(message);
    this.exitCode = exitCode;
  }
}

/** Aborts on Ctrl-C, SIGTERM, or the death of the launcher. */
export function interruption(message: string): AbortSignal {
  const controller = new AbortController();
  const { drain, stop } = watchForShutdown();
  void Promise.race([drain, stop]).then(() => controller.abort(new CommandError(message, EXIT.interrupted)));
  // Listening for the launcher must not keep this process alive.
  process.channel?.unref();
  return controller.signal;
}

/** Unlike death by the signal, an exit runs the handlers that clean up. */
export function exitOnSignal(): void {
  for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(EXIT.interrupted));
}
