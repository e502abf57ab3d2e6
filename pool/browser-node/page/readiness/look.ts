import type { Frame } from "playwright-core";
import {
  AMPLE_CHARACTERS,
  APP_ROOTS,
  CONTAINERS,
  MOUNT_POINTS,
  PLACEHOLDERS,
  RUNNABLE_TYPE,
  SURROUNDING_NAME,
  SURROUNDING_ROLE,
  SURROUNDING_TAG,
} from "../../content/shell-signs.ts";
import type { Dom } from "../dom.ts";
import { runInFrame } from "../in-page.ts";

/** What a part of a page shows, outside navigation, header and footer. */
export interface Content {
  /** A line for each piece, cut off once it is ample. */
  text: string;
  /** Some of the text is neither a heading nor a link. */
  hasProse: boolean;
  /** A picture, a canvas, a video or a field. */
  hasMedia: boolean;
  hasFrame: boolean;
  hasPlaceholder: boolean;
  hasEmptyContainer: boolean;
}

/** What is only gathered on a page that is not plainly complete. */
export interface Details {
  body: Content;
  /** Mount points and articles. */
  parts: (Content & { role: "app" | "mount" | "article" })[];
  /** React has received content that it has not yet put in place. */
  holdsStreamedContent: boolean;
  hasScripts: boolean;
  /** It has set a timer or asked for an animation frame, which may or may not still be due. */
  hasTimers: boolean;
  /** The start of each inline script and `onload`. */
  inlineScripts: string[];
}

export interface Look {
  url: string;
  baseUrl: string;
  /** The `content` of each `<meta http-equiv=refresh>`. */
  metas: string[];
  /** It is a frame that is hidden, or too small to hold a page's content. */
  isWidget?: true;
  details?: Details;
}

const SIGNS = {
  ampleCharacters: AMPLE_CHARACTERS,
  appRoots: APP_ROOTS,
  mountPoints: MOUNT_POINTS,
  containers: CONTAINERS,
  placeholders: PLACEHOLDERS,
  runnableType: RUNNABLE_TYPE.source,
  surroundingTag: SURROUNDING_TAG.source,
  surroundingRole: SURROUNDING_ROLE.source,
  surroundingName: SURROUNDING_NAME.source,
  /** A page with more nodes than this in its content is no shell, and is not walked to its end. */
  mostNodes: 5000,
  mostParagraphs: 300,
  /** Of each kind of thing that is listed. */
  mostItems: 20,
  longestItem: 8192,
  /** In pixels. A smaller drawing is an icon, a smaller frame a widget, and a smaller image in an app its logo. */
  largeSide: 200,
};

/** Runs in the page. */
function lookAtPage(_dom: Dom, signs: typeof SIGNS): Look {
  const first = (selector: string): Element[] => [...document.querySelectorAll(selector)].slice(0, signs.mostItems);
  const cut = (text: string | null): string => (text ?? "").slice(0, signs.longestItem);
  const metas = first("meta[http-equiv=refresh i]").map((meta) => cut(meta.getAttribute("content")));
  const look = { url: cut(location.href), baseUrl: cut(document.baseURI), metas };
  if (window !== top && innerWidth < signs.largeSide) return { ...look, isWidget: true };
  if (!/html/.test(document.contentType)) return look;

  const [tag, role, name] = [signs.surroundingTag, signs.surroundingRole, signs.surroundingName].map(
    (source) => new RegExp(source, "i"),
  ) as [RegExp, RegExp, RegExp];
  const surroundsContent = (element: Element): boolean =>
    (tag.test(element.localName) ||
      role.test(element.getAttribute("role") ?? "") ||
      (/^(div|ul|td)$/.test(element.localName) && name.test(`${element.id} ${element.className}`))) &&
    !element.querySelector("main, [role=main]");
  /** Most complete pages show by this alone, which costs far less than a survey. */
  const hasAmpleParagraphs = (): boolean => {
    const paragraphs = document.getElementsByTagName("p");
    let [length, isContent] = [0, false];
    let holder: Element | null = null;
    for (let at = 0; at < signs.mostParagraphs && length < signs.ampleCharacters; at++) {
      const paragraph = paragraphs[at];
      if (!paragraph) break;
      if (paragraph.parentElement !== holder) {
        holder = paragraph.parentElement;
        let up = holder;
        while (up && !surroundsContent(up)) up = up.parentElement;
        isContent = !up;
      }
      if (isContent && paragraph.checkVisibility({ visibilityProperty: true }))
        length += paragraph.textContent.trim().length;
    }
    return length >= signs.ampleCharacters;
  };
  let nodes = 0;
  const survey = (root: Element): Content => {
    const found = {
      text: "",
      hasProse: false,
      hasMedia: false,
      hasFrame: false,
      hasPlaceholder: false,
      hasEmptyContainer: false,
    };
    const visit = (element: Element, isInLabel: boolean): void => {
      const { localName, shadowRoot } = element;
      if (/^(script|style|noscript|noframes)$/.test(localName) || (element !== root && surroundsContent(element)))
        return;
      const style = getComputedStyle(element);
      if (style.display === "none") return;
      const isVisible = style.visibility === "visible";
      found.hasPlaceholder ||= isVisible && style.opacity !== "0" && element.matches(signs.placeholders);
      if (/^(img|svg|canvas|video|audio|embed|object|input|select|textarea|i?frame)$/.test(localName)) {
        const { width, height } = element.getBoundingClientRect();
        const isFrame = localName.endsWith("frame");
        const mustBeLarge = isFrame || localName === "svg" || (localName === "img" && element.closest(signs.appRoots));
        if (isVisible && height > 1 && width >= (mustBeLarge ? signs.largeSide : 2))
          found[isFrame ? "hasFrame" : "hasMedia"] = true;
        return;
      }
      const slotted = localName === "slot" ? (element as HTMLSlotElement).assignedNodes() : [];
      const parent = shadowRoot ?? element;
      found.hasEmptyContainer ||=
        !parent.firstElementChild &&
        (localName.includes("-") || element.matches(signs.containers)) &&
        !parent.textContent?.trim();
      const isLabel = isInLabel || /^(h[1-6]|a)$/.test(localName);
      for (const child of slotted.length > 0 ? slotted : parent.childNodes) {
        if (found.text.length >= signs.ampleCharacters || ++nodes > signs.mostNodes) return;
        if (child.nodeType === Node.ELEMENT_NODE) visit(child as Element, isLabel);
        const words =
          isVisible && child.nodeType === Node.TEXT_NODE && cut(child.nodeValue?.trim() ?? "").replace(/\s+/g, " ");
        if (words) [found.text, found.hasProse] = [`${found.text}${words}\n`, found.hasProse || !isLabel];
      }
    };
    visit(root, false);
    return found;
  };

  const root = document.body ?? document.documentElement;
  if (!root) return look;
  const holdsStreamedContent = Boolean(document.querySelector("div[hidden][id^='S:']"));
  if (!holdsStreamedContent && hasAmpleParagraphs()) return look;
  const body = survey(root);
  if ((body.text.length >= signs.ampleCharacters || nodes > signs.mostNodes) && !holdsStreamedContent) return look;

  const parts = first(`${signs.mountPoints}, article`)
    .filter((part) => getComputedStyle(part).display !== "none")
    .map((part): Details["parts"][number] => {
      nodes = 0;
      const role = part.matches(signs.appRoots) ? "app" : part.matches(signs.mountPoints) ? "mount" : "article";
      return { ...survey(part), role };
    });
  const runnable = new RegExp(signs.runnableType, "i");
  const scripts = first("script").filter((script) => runnable.test(script.getAttribute("type") ?? ""));
  const inlineScripts = [
    ...scripts.map((script) => cut(script.textContent)),
    ...first("[onload]").map((element) => cut(element.getAttribute("onload"))),
  ];
  // A window numbers its timers and animation frames from 1, for all worlds together. So an id that is higher than the
  // number of these looks shows that the page has taken some, and nothing has to be put into the page's own world.
  const own = globalThis as { looks?: number };
  own.looks = (own.looks ?? 0) + 1;
  const [timer, animation] = [window.setTimeout(() => undefined), window.requestAnimationFrame(() => undefined)];
  const hasTimers = Math.max(timer, animation) > own.looks;
  const hasScripts = inlineScripts.length > 0;
  return { ...look, details: { body, parts, holdsStreamedContent, hasScripts, hasTimers, inlineScripts } };
}

/** One round trip, whose work does not grow with the page's text. */
export const lookAt = (frame: Frame): Promise<Look> => runInFrame(frame, lookAtPage, SIGNS);
