import { childrenOf, type Item, isHidden, isTag, type Tag } from "../tree/nodes.ts";

/** An author or a date that the page shows. */
export interface Clue {
  value: string;
  /** How plainly the page says that this is what it is, from 0 to 1. */
  weight: number;
}

export const LONGEST_LINE = 160;

/** The text of something short, with a space wherever an element starts or ends. */
export function lineOf(top: Tag): string | undefined {
  let text = "";
  let nodes = 0;
  const fits = (item: Item): boolean => {
    if (item.type === "text" && item.data.trim()) text += `${item.data.replace(/\s+/g, " ").trim()} `;
    if (++nodes > 60 || text.length > LONGEST_LINE) return false;
    return (isTag(item) && (isHidden(item) || item.name === "svg")) || childrenOf(item).every(fits);
  };
  return fits(top) ? text.replace(/ ,/g, ",").trim() : undefined;
}
