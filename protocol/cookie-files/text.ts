/** A file that cannot be read at all. The message never quotes the file, which holds secrets. */
export class UnreadableFileError extends Error {}

// Enough for any state that fits in a profile, and little enough for a Worker's memory and stack.
const MOST_JSON_CONTAINERS = 600_000;
const MOST_JSON_DEPTH = 500;

/** UTF-8, or UTF-16 with or without its mark. Bytes that are neither become U+FFFD, unless they are `fatal`. */
export function decodeText(bytes: Uint8Array, { fatal = false } = {}): string {
  const [first, second] = bytes;
  let encoding = "utf-8";
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) encoding = "utf-16le";
  else if ((first === 0xfe && second === 0xff) || (first === 0 && second)) encoding = "utf-16be";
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

function refuseUnwieldy(text: string): void {
  let containers = 0;
  let depth = 0;
  let inString = false;
  for (let at = 0; at < text.length; at++) {
    const char = text[at];
    if (inString) {
      if (char === "\\") at++;
      else if (char === '"') inString = false;
    } else if (char === '"') inString = true;
    else if (char === "]" || char === "}") depth--;
    else if (char === "[" || char === "{") {
      if (++depth > MOST_JSON_DEPTH) throw new UnreadableFileError(`its JSON nests over ${MOST_JSON_DEPTH} deep`);
      if (++containers > MOST_JSON_CONTAINERS) throw new UnreadableFileError("its JSON has too many entries");
    }
  }
}

export function parseJsonFile(text: string): unknown {
  refuseUnwieldy(text);
  try {
    return JSON.parse(text);
  } catch (error) {
    const place = /\((line \d+ column \d+)\)$/.exec((error as Error).message)?.[1];
    throw new UnreadableFileError(
      `it is not valid JSON${place ? ` at ${place}` : ""}; look for a stray comma or a missing end`,
    );
  }
}
