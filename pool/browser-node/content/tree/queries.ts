import { childrenOf, type Item, isHidden, isTag, type Tag } from "./nodes.ts";

// Small questions about a tree. Each takes bounded time or stops at its first find, so conversion stays linear.

export const classOf = (tag: Tag): string => tag.attribs.class ?? "";
export const parentOf = ({ parent }: Item): Tag | undefined => (parent && isTag(parent) ? parent : undefined);
export const shownTags = (item: Item): Tag[] =>
  childrenOf(item).filter((child): child is Tag => isTag(child) && !isHidden(child));

/** The tag and then its nearest ancestors, `count` in all. */
export function lineage(tag: Tag, count: number): Tag[] {
  const tags: Tag[] = [];
  for (let up: Tag | undefined = tag; up && tags.length < count; up = parentOf(up)) tags.push(up);
  return tags;
}

/** The first descendant that passes the test, among the first `most` nodes. */
export function findTag(top: Item, test: (tag: Tag) => boolean, most = Number.POSITIVE_INFINITY): Tag | undefined {
  let left = most;
  const search = (item: Item): Tag | undefined => {
    for (const child of childrenOf(item)) {
      if (left-- <= 0) return undefined;
      const found = isTag(child) && (test(child) ? child : search(child));
      if (found) return found;
    }
    return undefined;
  };
  return search(top);
}

/** The element next to a node, if only white space and comments lie between. */
export function neighbour(item: Item, side: "prev" | "next"): Tag | undefined {
  for (let other = item[side]; other; other = other[side]) {
    if (isTag(other)) return other;
    if (other.type === "text" && other.data.trim()) return undefined;
  }
  return undefined;
}

/** The text of something small, or undefined if it has more than `most` characters or nodes. */
export function shortText(top: Item, most: number): string | undefined {
  let text = "";
  let nodes = 0;
  const fits = (item: Item): boolean => {
    if (item.type === "text") text += item.data.replace(/\s+/g, " ");
    if (++nodes > most || text.length > most) return false;
    return (item !== top && isTag(item) && isHidden(item)) || childrenOf(item).every(fits);
  };
  return fits(top) ? text.replace(/ +/g, " ").trim() : undefined;
}
