export interface Shutdown {
  /** SIGTERM: finish the work in hand first. */
  drain: Promise<void>;
  /** Ctrl-C, a closed terminal, or the death of a parent that holds an IPC channel to this process. */
  stop: Promise<void>;
}

/** Repeats are ignored: npm and the launcher each pass on a signal that the terminal has already delivered. */
export function watchForShutdown(): Shutdown {
  const drain = Promise.withResolvers<void>();
  const stop = Promise.withResolvers<void>();
  process.on("SIGTERM", () => drain.resolve());
  for (const event of ["SIGINT", "SIGHUP", "disconnect"]) process.on(event, () => stop.resolve());
  if (process.connected === false) stop.resolve();
  // Whoever read the output may be gone, and that must not cut the clean-up short.
  for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});
  return { drain: drain.promise, stop: stop.promise };
}

/** Tells the operator of something that is not the command's result. */
export const notify = (message: string): void => console.error(`foxgate: ${message}`);

/** The work's result, unless a signal comes first. That ends the process, so nothing may be running yet. */
export function unlessShutDown<T>(work: Promise<T>, { drain, stop }: Shutdown): Promise<T> {
  return Promise.race([work.then((value) => ({ value })), drain, stop]).then((result) =>
    result ? result.value : process.exit(0),
  );
}
