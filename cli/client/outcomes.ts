import type { Command } from "commander";
import type { Session } from "../../sdk/index.ts";
import { type Outcome, wholeNumber } from "./define.ts";
import { type Columns, details, note, table } from "./terminal.ts";

export const shown = (data: object, footer?: string): Outcome => ({
  data,
  text: details(data) + (footer ? `\n\n${footer}` : ""),
});

export const shownSession = (session: Session, footer?: string): Outcome => ({
  ...shown({ ...session, trace: session.trace?.url }, footer),
  data: session,
});

export const listed = <Item>(items: Item[], columns: Columns<NoInfer<Item>>, whenEmpty: string): Outcome => ({
  data: items,
  text: table(items, columns, whenEmpty),
});

/** The query that reads a whole list in the fewest requests. */
export const EVERY = { limit: 1000 };

/** For a list that grows without end. */
export const limitOption = (command: Command): Command =>
  command.option("--limit <count>", "the most to list", wholeNumber, 50);

/** One more than is shown tells whether there are more. */
export const pageFor = (limit: number): { limit: number } => ({ limit: Math.min(limit + 1, EVERY.limit) });

export async function firstOf<Item>(list: AsyncIterable<Item>, limit: number): Promise<Item[]> {
  const items: Item[] = [];
  for await (const item of list) {
    if (items.length === limit) {
      note(`These are the newest ${limit}. Raise --limit for more.`);
      break;
    }
    items.push(item);
  }
  return items;
}

export const SHOWN_ONCE = "Keep the key now: it is not shown again.";
