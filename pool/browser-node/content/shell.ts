import { childrenOf, type Item, isHidden, isTag, type Parsed, rawText, type Tag, visibleText } from "./parsed.ts";
import { refreshes } from "./refresh.ts";

/** With less text than this outside its navigation, header and footer, a page that has scripts is taken for an empty app shell. */
const THIN_CHARACTERS = 250;
/** With less than this, any sign that scripts add content is enough. */
const DOUBTFUL_CHARACTERS = 2000;

const RUNNABLE_TYPE = /^\s*(module|.*(java|ecma)script|text\/babel|)\s*$/i;
const MOUNT_POINTS =
  "#root, #app, #__next, #__nuxt, #___gatsby, #svelte, #react-root, #main, #content, app-root, main, [role=main], [data-reactroot], [ng-view], [ui-view]";
const UNCOMPILED = "[ng-app], [v-cloak], [v-for], [ng-repeat], template[x-for], template[id^='B:']";
const PLACEHOLDERS = "[aria-busy=true], [class*=skeleton], [class*=spinner], [class*=loading], [hx-trigger*=load]";
const CONTAINERS = "div[id], section[id], ul[id], ol[id], table[id], tbody";
const WRITES_PAGE =
  /document\.write|\.(inner|outer)(HTML|Text)\b|\.textContent\b|insertAdjacent|replaceChildren|\.append(Child)?\(|\.html\(|\bfetch\(|XMLHttpRequest|attachShadow/;
const LEAVES_PAGE = /\blocation(\.href)?\s*=[^=]|\blocation\.(replace|assign|reload)\(|\.submit\(\)/;
const ASKS_FOR_SCRIPTS =
  /(enable|activate|requires?|needs?|turn on|without)\W+(\w+\W+){0,3}javascript|javascript\W+(\w+\W+){0,2}(required|disabled|enabled)/i;
const SAYS_LOADING = /\b(loading|please wait)\b[^\n]{0,30}(\.\.\.|…)|^loading$|\{\{[^{}]{1,80}\}\}/im;

const SURROUNDING_TAG = /^(nav|aside|dialog|header|footer)$/;
const SURROUNDING_ROLE = /^(navigation|banner|contentinfo|complementary|search|dialog|menu|menubar)$/;
const SURROUNDING_NAME =
  /(^|\s)((site|main|page|top)[-_])?(nav|navbar|navigation|menu|sidebar|footer|breadcrumbs?|cookie[-_](banner|consent|notice))(\s|$)/i;

const surroundsContent = ({ name, attribs }: Tag): boolean =>
  SURROUNDING_TAG.test(name) ||
  SURROUNDING_ROLE.test(attribs.role ?? "") ||
  (/^(div|ul|td)$/.test(name) && SURROUNDING_NAME.test(`${attribs.id ?? ""} ${attribs.class ?? ""}`));

/** The lines and tags outside navigation, header and footer. It stops once there is no doubt that they are enough. */
function contentOf(top: Item): { text: string; tags: Tag[] } {
  const tags: Tag[] = [];
  let text = "";
  const waiting = childrenOf(top).toReversed();
  for (let item = waiting.pop(); item && text.length < DOUBTFUL_CHARACTERS; item = waiting.pop()) {
    const words = item.type === "text" && item.data.replace(/\s+/g, " ").trim();
    if (words) text += `${words}\n`;
    if (!isTag(item) || isHidden(item) || surroundsContent(item)) continue;
    tags.push(item);
    for (const child of item.children.toReversed()) waiting.push(child);
  }
  return { text, tags };
}

export interface ShellFindings {
  hasScripts: boolean;
  isShell: boolean;
}

/**
 * Whether a browser may show what the source does not. In doubt it says yes. `readsFrames` tells that the caller
 * wants what frames hold too.
 */
export function detectShell(parsed: Parsed, readsFrames: boolean): ShellFindings {
  const select = (selector: string): Tag[] => parsed.$.root().find(selector).toArray();
  const scripts = select("script").filter(({ attribs }) => RUNNABLE_TYPE.test(attribs.type ?? ""));
  const handlers = select("[onload]").map(({ attribs }) => attribs.onload);
  const hasScripts = scripts.length + handlers.length > 0;
  const found = (isShell: boolean): ShellFindings => ({ hasScripts, isShell });
  if (select("meta[http-equiv=refresh i]").some(({ attribs }) => refreshes(attribs.content))) return found(true);

  const isShown = (tag: Tag): boolean =>
    !isHidden({ ...tag, name: "div" } as Tag) && tag.attribs.width !== "0" && tag.attribs.height !== "0";
  const hasFrames = select("iframe, frame").some(isShown);
  if (hasFrames && readsFrames) return found(true);
  const isNearlyEmpty = (tag: Tag): boolean => visibleText(tag).trim().length < 30;
  if (hasScripts && (select(MOUNT_POINTS).some(isNearlyEmpty) || select(UNCOMPILED).length > 0)) return found(true);

  const inline = [...scripts.map(rawText), ...handlers].join("\n");
  const notices = select("noscript").map(rawText).join("\n");
  const { text, tags } = contentOf(select("main, [role=main]").find((tag) => !isHidden(tag)) ?? parsed.root);
  if (text.length < THIN_CHARACTERS) return found(hasScripts || hasFrames);
  if (!hasScripts || text.length >= DOUBTFUL_CHARACTERS) return found(false);
  const within = parsed.$(tags);
  return found(
    WRITES_PAGE.test(inline) ||
      LEAVES_PAGE.test(inline) ||
      ASKS_FOR_SCRIPTS.test(`${notices}\n${text}`) ||
      SAYS_LOADING.test(text) ||
      within.is(PLACEHOLDERS) ||
      within
        .filter(CONTAINERS)
        .toArray()
        .some((tag) => !tag.children.some((child) => child.type === "tag") && !rawText(tag).trim()),
  );
}
