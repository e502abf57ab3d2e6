import { childrenOf, type Item, isBlockName, isTag, type Tag } from "../tree/nodes.ts";
import type { Page } from "./page.ts";

/** A part without text, such as a picture, is no content if it is named like this. */
const DECORATION = /logo|icon|avatar|share|social|banner|advert|sponsor|\bads?\b|related|widget/i;

type Fate = "kept" | "dropped" | "mixed" | "textless";

/** Takes the blocks that do not stay out of the tree. Pictures, rules and frames stay if they stand beside what does. */
export function prune({ blocks, claims: { body } }: Page, kept: boolean[]): void {
  const fates = new Map<Item, Fate>();
  for (const [at, { nodes }] of blocks.entries())
    for (const node of nodes) fates.set(node, kept[at] ? "kept" : "dropped");
  const judge = (item: Item): Fate => {
    let fate = fates.get(item) ?? "textless";
    for (const child of childrenOf(item)) {
      const inner = judge(child);
      if (inner !== "textless") fate = fate === "textless" || fate === inner ? inner : "mixed";
    }
    if (fate !== "textless") fates.set(item, fate);
    return fate;
  };
  judge(body);

  const hasKept = (item: Item): boolean => fates.get(item) === "kept" || fates.get(item) === "mixed";
  const isDecoration = (item: Item): boolean =>
    isTag(item) &&
    (/^(nav|aside|footer|form|button|input)$/.test(item.name) ||
      DECORATION.test(`${item.attribs.class} ${item.attribs.id}`));
  const dropText = (item: Item): void => {
    if (isTag(item)) item.children = item.children.filter((child) => child.type !== "text" || !fates.has(child));
    for (const child of childrenOf(item)) dropText(child);
  };
  const visit = (tag: Tag): void => {
    const { children } = tag;
    const [first, last] = [children.findIndex(hasKept), children.findLastIndex(hasKept)];
    // Beside a single part, as in a wrapper of the whole text, there is only the page's design.
    const isFlow = first < last || /^(p|figure|li|td|a|article|main|h\d)$/.test(tag.name);
    const from = children.findLastIndex((child, at) => at < first && fates.has(child) && !isFigure(child));
    const until = children.findIndex((child, at) => at > last && fates.has(child) && !isFigure(child));
    tag.children = children.flatMap((child, at): Item[] => {
      if (fates.get(child) === "mixed") visit(child as Tag);
      if (hasKept(child) || (child.type === "text" && !fates.has(child))) return [child];
      if (!isTag(child)) return [];
      const isBeside = isFlow && at > from && (until < 0 || at < until) && !isDecoration(child);
      if (!fates.has(child)) return isBeside || child.name === "br" || /^t[dh]$/.test(child.name) ? [child] : [];
      if (isBeside && isFigure(child)) dropText(child);
      // An empty cell keeps its row in shape, and an empty block keeps its neighbours apart.
      else if (
        /^t[dh]$/.test(child.name) ||
        (isBlockName(child.name) && !/^(li|tr|h\d|pre|table|[ou]l|blockquote)$/.test(child.name))
      )
        child.children = [];
      else return [];
      return [child];
    });
    for (const [at, child] of tag.children.entries())
      [child.prev, child.next] = [tag.children[at - 1] ?? null, tag.children[at + 1] ?? null];
  };
  if (fates.get(body) === "mixed") visit(body);
}

/** A picture with a caption. */
function isFigure(item: Item): boolean {
  return isTag(item) && (item.name === "figure" || /caption|figure/i.test(item.attribs.class ?? ""));
}
