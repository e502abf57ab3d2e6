import { childrenOf, type Item, isTag, type Parsed, type Tag, visibleText } from "./parsed.ts";

const BOILERPLATE_TAG = /^(nav|aside|dialog)$/;
const BOILERPLATE_ROLE = /^(navigation|banner|contentinfo|complementary|search|dialog|menu|menubar)$/;
const BOILERPLATE_NAME =
  /(^|\s)((site|main|page|top)[-_])?(nav|navbar|navigation|menu|sidebar|footer|breadcrumbs?|cookie[-_](banner|consent|notice))(\s|$)/i;

function isBoilerplate({ name, attribs }: Tag, isInContent: boolean): boolean {
  // Footnotes and asides within an article are part of it, and so are its own header and footer.
  if (isInContent && name === "aside") return false;
  if (BOILERPLATE_TAG.test(name) || BOILERPLATE_ROLE.test(attribs.role ?? "")) return true;
  if (name === "header" || name === "footer") return !isInContent;
  return (
    !isInContent && /^(div|ul|td)$/.test(name) && BOILERPLATE_NAME.test(`${attribs.id ?? ""} ${attribs.class ?? ""}`)
  );
}

/** The element that the page marks as its content, or else its body. Navigation and the like are taken out of the tree. */
export function keepMainContent({ $, root }: Parsed): Item {
  const shown = (selector: string): Tag[] => $.root().find(selector).not("[hidden]").toArray();
  const [body = root] = shown("body");
  const [marked] = shown("main, [role=main]");
  const [article, another] = marked ? [] : shown("article");
  const isWholeStory = article && !another && visibleText(article).length * 3 > visibleText(body).length;
  const main = marked ?? (isWholeStory ? article : body);
  const prune = (parent: Item, isInContent: boolean): void => {
    for (const child of childrenOf(parent).filter(isTag)) {
      if (isBoilerplate(child, isInContent)) $(child).remove();
      else prune(child, isInContent || child.name === "article" || child.name === "section");
    }
  };
  prune(main, main !== body);
  return main;
}
