import type { Outcome } from "./define.ts";
import { CommandError } from "./exit.ts";
import { type Columns, details, table } from "./terminal.ts";

export const shown = (data: object, footer?: string): Outcome => ({
  data,
  text: details(data) + (footer ? `\n\n${footer}` : ""),
});

export const listed = <Item>(items: Item[], columns: Columns<Item>, whenEmpty: string): Outcome => ({
  data: items,
  text: table(items, columns, whenEmpty),
});

/** The query that reads a whole list in the fewest requests. */
export const EVERY = { limit: 1000 };

export const SHOWN_ONCE = "Keep the key now: it is not shown again.";

/** Reads `a.b=1` pairs into nested objects. A value is JSON where it can be, and otherwise text. */
export function assignments(pairs: string[], onto: Record<string, unknown> = {}): Record<string, unknown> {
  for (const pair of pairs) {
    const [, name, text] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
    if (name === undefined || text === undefined) throw new CommandError(`Write "${pair}" as name=value.`);
    const [field = "", ...inner] = name.split(".");
    // Domains hold dots, and are keys one level down: domainPrices.example.com.http
    const last = /^(null$|\{)/.test(text) ? [] : inner.splice(-1);
    const path = [field, ...(inner.length > 0 ? [inner.join(".")] : []), ...last];
    if (path.includes("__proto__")) throw new CommandError(`There is no field ${name}.`);
    let holder = onto;
    for (const step of path.slice(0, -1)) {
      if (!Object.hasOwn(holder, step) || holder[step]?.constructor !== Object) holder[step] = {};
      holder = holder[step] as Record<string, unknown>;
    }
    holder[path.at(-1) as string] = jsonOrText(text);
  }
  return onto;
}

function jsonOrText(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}
