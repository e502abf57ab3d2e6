/** Takes the user name and password out of every URL in a text. */
export const withoutLogins = (text: string): string => text.replace(/(?<=https?:\/\/)[^\s/?#"<>]*@/gi, "");

/** A page's text, fit to keep: at most `chars` long, with an ellipsis if it was cut, and without logins. */
export function clip(text: string, chars: number): string {
  // The margin lets a login that straddles the cut be found.
  const start = withoutLogins(text.slice(0, 2 * chars));
  const isCut = start.length > chars || text.length > 2 * chars;
  // Copied, because a slice would keep the whole of a huge string alive.
  return Buffer.from(isCut ? `${start.slice(0, chars - 1)}…` : start).toString();
}
