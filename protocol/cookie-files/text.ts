import { JsonSyntaxError, parseLenientJson } from "../json-syntax.ts";
import { exceededLimit, sniffEncoding } from "../json-text.ts";
import { encodingProblem } from "../legacy-encodings.ts";

/** A file that cannot be read at all. The message never quotes the file, which holds secrets. */
export class UnreadableFileError extends Error {}

// Enough for any state that fits in a profile, and little enough for a Worker's memory and stack.
const JSON_LIMITS = { depth: 500, containers: 600_000 };

export const wrongEncoding = (bytes: Uint8Array): string => `it ${encodingProblem(bytes)}; save it as UTF-8`;

/** UTF-8, or UTF-16 with or without its mark. Bytes that are neither become U+FFFD, unless they are `fatal`. */
export function decodeText(bytes: Uint8Array, { fatal = false } = {}): string {
  try {
    const text = new TextDecoder(sniffEncoding(bytes), { fatal, ignoreBOM: false })
      .decode(bytes)
      .replace(/^\ufeff+/, "");
    // DOS tools end a file with Ctrl-Z.
    return text.endsWith("\u001a") ? text.slice(0, -1) : text;
  } catch {
    throw new UnreadableFileError(wrongEncoding(bytes));
  }
}

/** The lines that are not blank, each with its number. It never holds them all. */
export function* numberedLines(text: string): Generator<[number, string]> {
  let number = 0;
  for (const [, line = ""] of text.matchAll(/([^\r\n]*)(?:\r?\r?\n|\r|$)/g)) {
    number++;
    if (line.trim() !== "") yield [number, line];
  }
}

export function parseJsonFile(text: string): unknown {
  const exceeded = exceededLimit(text, JSON_LIMITS);
  if (exceeded === "depth") throw new UnreadableFileError(`its JSON nests over ${JSON_LIMITS.depth} deep`);
  if (exceeded) throw new UnreadableFileError("its JSON has too many entries");
  try {
    return parseLenientJson(text, JSON_LIMITS);
  } catch (error) {
    if (!(error instanceof JsonSyntaxError)) throw error;
    throw new UnreadableFileError(`it is ${error.message}`);
  }
}
