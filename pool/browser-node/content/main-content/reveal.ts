import { type Item, isHidden, isTag, type Tag } from "../tree/nodes.ts";

// Content that a source holds, but that only a script or a click would show.

const PANEL = /tab-?panel|accordion|collaps|expand/i;
const OVERLAY = /dialog|modal|popup|menu|cookie|consent/i;
/** A hidden wrapper is taken for the page if it holds this much text, and the title or all else. */
const WRAPPED_CHARACTERS = 1000;
/** With less text than this, a page shows nothing but a spinner's label. */
const SHELL_CHARACTERS = 100;

const namesOf = ({ name, attribs: { id, role, class: classes } }: Tag): string => `${name} ${id} ${role} ${classes}`;
/** Hidden by an attribute, and not by its nature as a script is. */
const isVeiled = (tag: Tag): boolean => isHidden(tag) && !isHidden({ name: tag.name, attribs: {} } as Tag);

function unveil({ attribs }: Tag): void {
  delete attribs.hidden;
  delete attribs.style;
}

interface Extent {
  characters: number;
  hasTitle: boolean;
}

/** Opens closed tabs and accordions, and a wrapper that hides the whole page until it has loaded. */
export function revealContent(body: Tag): void {
  let largest: (Extent & { tag: Tag }) | undefined;
  const measure = (item: Item, into: Extent): void => {
    if (item.type === "text") into.characters += item.data.trim().length;
    if (!isTag(item) || /^(nav|footer|svg|select)$/.test(item.name)) return;
    let extent = into;
    if (isHidden(item)) {
      if (!isVeiled(item) || OVERLAY.test(namesOf(item))) return;
      const { hidden, role } = item.attribs;
      if (hidden === "until-found" || role === "region" || PANEL.test(namesOf(item))) unveil(item);
      else extent = { characters: 0, hasTitle: false };
    }
    extent.hasTitle ||= item.name === "h1";
    for (const child of item.children) measure(child, extent);
    if (extent !== into && extent.characters > (largest?.characters ?? WRAPPED_CHARACTERS))
      largest = { ...extent, tag: item };
  };
  const shown = { characters: 0, hasTitle: false };
  unveil(body);
  measure(body, shown);
  const isPage = largest && (shown.characters < SHELL_CHARACTERS || (largest.hasTitle && !shown.hasTitle));
  if (largest && isPage) unveil(largest.tag);
}
