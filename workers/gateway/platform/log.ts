/** The innermost cause. Drizzle's wrapper repeats every bound value in its message, so it is never logged. */
export function rootCause(error: unknown): Error {
  let cause = error;
  while (cause instanceof Error && cause.cause instanceof Error) cause = cause.cause;
  return cause instanceof Error ? cause : new Error(String(cause));
}

export function logError(msg: string, error: unknown, fields: Record<string, unknown> = {}): void {
  const { message, stack } = rootCause(error);
  console.error(JSON.stringify({ level: "error", msg, error: message, stack, ...fields }));
}
