// What request bodies and uploaded files share on their way from bytes to JSON.

/** Windows shells save text as UTF-16, with a byte-order mark or without. Without one, it must start in Latin-1. */
export function sniffEncoding([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return "utf-16be";
  return "utf-8";
}

export interface JsonLimits {
  depth: number;
  /** Lists and objects. */
  containers?: number;
  values?: number;
  /** In one object. */
  fields?: number;
}

/** The first limit that the text passes. Checked before parsing, so that deep or crowded JSON costs no memory. */
export function exceededLimit(text: string, limits: JsonLimits): keyof JsonLimits | undefined {
  const most = { containers: Infinity, values: Infinity, fields: Infinity, ...limits };
  const fieldsByDepth = new Uint32Array(most.depth + 1);
  let depth = 0;
  let containers = 0;
  let values = 0;
  let inString = false;
  for (let at = 0; at < text.length && depth >= 0; at++) {
    const char = text[at];
    if (inString) {
      if (char === "\\") at++;
      else if (char === '"') inString = false;
    } else if (char === '"') inString = true;
    else if (char === "]" || char === "}") depth--;
    else if (char === ",") values++;
    else if (char === ":") {
      const fields = (fieldsByDepth[depth] as number) + 1;
      if (fields > most.fields) return "fields";
      fieldsByDepth[depth] = fields;
    } else if (char === "[" || char === "{") {
      if (++depth > most.depth) return "depth";
      if (++containers > most.containers) return "containers";
      fieldsByDepth[depth] = 0;
      values++;
    }
    if (values > most.values) return "values";
  }
  return undefined;
}

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);
