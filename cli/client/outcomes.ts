import type { Outcome } from "./define.ts";
import { type Columns, details, table } from "./terminal.ts";

export const shown = (data: object, footer?: string): Outcome => ({
  data,
  text: details(data) + (footer ? `\n\n${footer}` : ""),
});

export const listed = <Item>(items: Item[], columns: Columns<NoInfer<Item>>, whenEmpty: string): Outcome => ({
  data: items,
  text: table(items, columns, whenEmpty),
});

/** The query that reads a whole list in the fewest requests. */
export const EVERY = { limit: 1000 };

export const SHOWN_ONCE = "Keep the key now: it is not shown again.";
