import { exceededLimit, placeOfSyntaxError, sniffEncoding } from "../json-text.ts";

/** A file that cannot be read at all. The message never quotes the file, which holds secrets. */
export class UnreadableFileError extends Error {}

// Enough for any state that fits in a profile, and little enough for a Worker's memory and stack.
const JSON_LIMITS = { depth: 500, containers: 600_000 };

/** UTF-8, or UTF-16 with or without its mark. Bytes that are neither become U+FFFD, unless they are `fatal`. */
export function decodeText(bytes: Uint8Array, { fatal = false } = {}): string {
  const encoding = sniffEncoding(bytes);
  try {
    const text = new TextDecoder(encoding, { fatal, ignoreBOM: false }).decode(bytes).replace(/^\ufeff+/, "");
    // DOS tools end a file with Ctrl-Z.
    return text.endsWith("\u001a") ? text.slice(0, -1) : text;
  } catch {
    throw new UnreadableFileError(`it is not valid ${encoding.toUpperCase()}; save it as UTF-8`);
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
    return JSON.parse(text);
  } catch (error) {
    const place = placeOfSyntaxError(error);
    throw new UnreadableFileError(`it is not valid JSON${place}; look for a stray comma or a missing end`);
  }
}
