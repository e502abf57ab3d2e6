import { refreshes } from "./refresh.ts";
import {
  AMPLE_CHARACTERS,
  CONTAINERS,
  LEAVES_AT_ONCE,
  LEAVES_PAGE,
  MOUNT_POINTS,
  PLACEHOLDERS,
  RUNNABLE_TYPE,
  SURROUNDING_NAME,
  SURROUNDING_ROLE,
  SURROUNDING_TAG,
  saysWaiting,
  THIN_CHARACTERS,
} from "./shell-signs.ts";
import { childrenOf, type Item, isHidden, isTag, type Parsed, rawText, type Tag, visibleText } from "./tree/nodes.ts";

const UNCOMPILED = "[ng-app], [v-cloak], [v-for], [ng-repeat], template[x-for], template[id^='B:']";
const WRITES_PAGE =
  /document\.write|\.(inner|outer)(HTML|Text)\b|\.textContent\b|insertAdjacent|replaceChildren|\.append(Child)?\(|\.html\(|\bfetch\(|XMLHttpRequest|attachShadow|location\.reload\(/;
const ASKS_FOR_SCRIPTS =
  /(enable|activate|requires?|needs?|turn on|without)\W+(\w+\W+){0,3}javascript|javascript\W+(\w+\W+){0,2}(required|disabled|enabled)/i;

const surroundsContent = ({ name, attribs }: Tag): boolean =>
  SURROUNDING_TAG.test(name) ||
  SURROUNDING_ROLE.test(attribs.role ?? "") ||
  (/^(div|ul|td)$/.test(name) && SURROUNDING_NAME.test(`${attribs.id ?? ""} ${attribs.class ?? ""}`));

/** The lines and tags outside navigation, header and footer. It stops once there is no doubt that they are enough. */
function contentOf(top: Item): { text: string; tags: Tag[] } {
  const tags: Tag[] = [];
  let text = "";
  const waiting = childrenOf(top).toReversed();
  for (let item = waiting.pop(); item && text.length < AMPLE_CHARACTERS; item = waiting.pop()) {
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
  const handlers = select("[onload]").map(({ attribs }) => attribs.onload ?? "");
  const hasScripts = scripts.length + handlers.length > 0;
  const found = (isShell: boolean): ShellFindings => ({ hasScripts, isShell });
  if (select("meta[http-equiv=refresh i]").some(({ attribs }) => refreshes(attribs.content))) return found(true);

  const isShown = (tag: Tag): boolean =>
    !isHidden({ ...tag, name: "div" } as Tag) && tag.attribs.width !== "0" && tag.attribs.height !== "0";
  const hasFrames = select("iframe, frame").some(isShown);
  if (hasFrames && readsFrames) return found(true);
  const isNearlyEmpty = (tag: Tag): boolean => visibleText(tag).trim().length < 30;
  // A search box or a basket in the header is not what the reader came for.
  const isInContent = (tag: Tag): boolean => !parsed.$(tag).parents().toArray().some(surroundsContent);
  if (hasScripts && (select(MOUNT_POINTS).some(isNearlyEmpty) || select(UNCOMPILED).some(isInContent)))
    return found(true);

  const sources = [...scripts.map(rawText), ...handlers];
  if (sources.some((source) => LEAVES_AT_ONCE.test(source))) return found(true);
  const inline = sources.join("\n");
  const notices = select("noscript").map(rawText).join("\n");
  const { text, tags } = contentOf(select("main, [role=main]").find((tag) => !isHidden(tag)) ?? parsed.root);
  if (text.length < THIN_CHARACTERS) return found(hasScripts || hasFrames);
  if (!hasScripts || text.length >= AMPLE_CHARACTERS) return found(false);
  const within = parsed.$(tags);
  return found(
    WRITES_PAGE.test(inline) ||
      LEAVES_PAGE.test(inline) ||
      ASKS_FOR_SCRIPTS.test(`${notices}\n${text}`) ||
      saysWaiting(text) ||
      within.is(PLACEHOLDERS) ||
      within
        .filter(CONTAINERS)
        .toArray()
        .some((tag) => !tag.children.some((child) => child.type === "tag") && !rawText(tag).trim()),
  );
}
