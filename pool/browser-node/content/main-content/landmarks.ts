import { type Box, inherited, REGION, rangeSums } from "./outline.ts";
import type { Page } from "./page.ts";

// What a page's own markup says of its parts.

const IN_CONTENT = REGION.main | REGION.article;
const FURNITURE_NAME =
  /^(sidebar|breadcrumbs?|related|share|social|newsletter|ads?|advert|advertisement|promo|skip|masthead|site-(header|footer))$/;
const MENU_NAME = /^(nav|navbar|navigation|menu|header|topbar)$/;
/** As in `has-sidebar`, which names a layout. */
const LAYOUT_NAME = /^(has|with|no)-/;
const CONSENT_NAME = /^((cookies?|consent|gdpr|cc)-(bar|banner|notice|window|consent|popup|modal|law)|onetrust)$/;
const DOUBTFUL_NAME = /^(cookies?|consent|gdpr|cmp)$/;
const MODAL_CLASS = /(^|\s)(modal|popup|dialog)(\s|$)/i;
const FIXED = /position\s*:\s*fixed/i;
/** Anything longer may be the page itself. */
const NOTICE_WORDS = 300;
/** A `<main>` with fewer words may only say "Loading". */
const PLACEHOLDER_WORDS = 4;

export type BoxTest = (box: Box) => boolean;

/** Whether a box is, or lies in, one that the test picks. One that holds a main landmark or title is never picked. */
function within({ boxes, names }: Page, test: (box: Box, names: string[]) => boolean): BoxTest {
  const wrappers = new Set<Box | undefined>([boxes[0]]);
  for (const box of boxes.toReversed()) {
    const isLandmark = /^(main|h1)$/.test(box.tag.name) && !(box.regions & (REGION.dialog | REGION.header));
    if (isLandmark || wrappers.has(box)) wrappers.add(box.parent);
  }
  return inherited<boolean>(
    boxes,
    (box, above) => above || (!wrappers.has(box) && test(box, names[box.index] as string[])),
  );
}

/** Navigation, sidebars and the like. */
export function furnitureOf(page: Page): BoxTest {
  return within(page, ({ regions, tag, first, end }, names) => {
    // An article has its own header, footer and notes.
    const outer = regions & IN_CONTENT ? 0 : REGION.header | REGION.footer;
    if (regions & (REGION.nav | outer | (regions & REGION.article ? 0 : REGION.aside))) return true;
    if (!/^(div|[ou]l|td|section|aside|a)$/.test(tag.name) || names.some((name) => LAYOUT_NAME.test(name)))
      return false;
    if (names.some((name) => FURNITURE_NAME.test(name))) return true;
    if (regions & IN_CONTENT) return false;
    const isLinks = 2 * page.linkWords(first, end) > page.words(first, end);
    return names.includes("footer") || (isLinks && names.some((name) => MENU_NAME.test(name)));
  });
}

/** Dialogs, bars that ask for consent, and whatever else floats over the page. */
export function noticesOf(page: Page): BoxTest {
  const { blocks, boxes, words } = page;
  const mentions = rangeSums(blocks.map(({ text }) => Number(/cookie|consent|privacy/i.test(text))));
  const controls = rangeSums(blocks.map(({ characters }) => characters.control));
  const isBar = within(page, ({ tag, regions, first, end }, names) => {
    if (regions & REGION.dialog) return true;
    if (words(first, end) >= NOTICE_WORDS) return false;
    if (names.some((name) => CONSENT_NAME.test(name))) return true;
    const [isAboutConsent, hasButton] = [mentions(first, end) > 0, controls(first, end) > 0];
    if (FIXED.test(tag.attribs.style ?? "")) return isAboutConsent || 2 * words(first, end) < words(0, Infinity);
    return isAboutConsent && (hasButton || !(regions & IN_CONTENT)) && names.some((name) => DOUBTFUL_NAME.test(name));
  });
  // A modal may well hold a `<main>` or a title of its own.
  const isModal = inherited<boolean>(boxes, ({ tag: { attribs }, parent, first, end }, above) => {
    const isNamed = attribs["aria-modal"] === "true" || MODAL_CLASS.test(attribs.class ?? "");
    return above || (parent !== undefined && isNamed && words(first, end) < NOTICE_WORDS);
  });
  return (box) => isBar(box) || isModal(box);
}

/** The blocks of the page's `<main>` or `<article>`, or failing those of its body, less what is out. */
export function byLandmarks({ blocks }: Page, isOut: BoxTest): boolean[] {
  const wordsIn = (region?: number): number =>
    blocks.reduce(
      (sum, { box, words }) => sum + (!isOut(box) && (!region || box.regions & region) ? words.length : 0),
      0,
    );
  const hasMain = wordsIn(REGION.main) >= Math.min(PLACEHOLDER_WORDS, wordsIn() / 2);
  const region = hasMain ? REGION.main : 2 * wordsIn(REGION.article) > wordsIn() && REGION.article;
  return blocks.map(({ box }) => !isOut(box) && (!region || (box.regions & region) !== 0));
}
