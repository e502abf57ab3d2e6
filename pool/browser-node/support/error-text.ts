/** An error's first line without its URLs, which may hold a password or a token. Fit for logs and for customers. */
export function errorText(error: unknown): string {
  const { message, code } = (error ?? {}) as NodeJS.ErrnoException;
  const [line = ""] = String(message || code || error).split("\n");
  return line
    .slice(0, 300)
    .replace(/^\w+\.\w+: /, "")
    .replace(/\b[a-z]+:\/\/\S+/gi, "<url>");
}
