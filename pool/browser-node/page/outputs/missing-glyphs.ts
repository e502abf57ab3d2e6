import type { Frame, Locator, Page } from "playwright-core";
import { within } from "../../support/waiting.ts";
import { loadedSubframes } from "../in-page.ts";
import { runOnLayout, type Tools } from "../layout/tools.ts";
import { type Capture, warn } from "./capture.ts";

const FRAME_MS = 2000;
const FRAMES = 10;
const EXAMPLES = 5;

/** A part of the viewport, in CSS pixels. */
export interface Area {
  x: number;
  y: number;
  width: number;
  height: number;
}

/**
 * Runs in the page. Gives one character of each text that has some that no font draws. Such a character measures the
 * same as one that Unicode has not assigned. Private-use characters belong to the site's own fonts, and are left out.
 */
function findMissing(tools: Tools, area: Area | null, element?: Element): string[] {
  const [MOST_MEASURED, MOST_FOUND] = [5000, 50];
  const pen = new OffscreenCanvas(1, 1).getContext("2d");
  if (!pen) return [];
  const shapes = new Map<string, string>();
  function shapeOf(character: string, font: string): string {
    const known = shapes.get(character + font);
    if (known || !pen) return known ?? "";
    pen.font = font;
    const box = pen.measureText(character);
    const shape = `${[box.width, box.actualBoundingBoxLeft, box.actualBoundingBoxRight, box.actualBoundingBoxAscent]}`;
    shapes.set(character + font, shape);
    return shape;
  }
  // Firefox draws a character's number in its box, which is wider beyond the first plane.
  const isMissing = (character: string, font: string): boolean =>
    shapeOf(character, font) === shapeOf(character.length > 1 ? "\u{50000}" : "\u0378", font);

  function isInPicture(holder: Element): boolean {
    const drawn = tools.lineage(holder).find((box) => getComputedStyle(box).display !== "contents") ?? holder;
    const { left, top, right, bottom } = drawn.getBoundingClientRect();
    if (!tools.isShown(drawn) || !tools.hasArea(drawn)) return false;
    return !area || (right > area.x && left < area.x + area.width && bottom > area.y && top < area.y + area.height);
  }

  const found = new Set<string>();
  for (const holder of [...(element ? [element] : []), ...tools.queryAll(":not(script, style)", element)]) {
    if (shapes.size > MOST_MEASURED || found.size >= MOST_FOUND) break;
    const nodes = [...holder.childNodes, ...(holder.shadowRoot?.childNodes ?? [])];
    const texts = nodes.map((node) => (node.nodeType === Node.TEXT_NODE ? node.nodeValue : ""));
    // What was typed may be a secret, so only a field's placeholder counts.
    const text = holder.closest("textarea") ? "" : texts.join("") + (holder.getAttribute("placeholder") ?? "");
    const characters = new Set(
      text.match(/(?![\0-\xff\p{Default_Ignorable_Code_Point}\ufffc])[\p{L}\p{N}\p{P}\p{S}]/gu),
    );
    if (characters.size === 0 || !isInPicture(holder)) continue;
    const { fontStyle, fontWeight, fontFamily } = getComputedStyle(holder);
    const font = `${fontStyle} ${fontWeight} 100px ${fontFamily}`;
    const missing = [...characters].find((character) => isMissing(character, font));
    if (missing) found.add(missing);
  }
  return [...found];
}

export const missingCharacters = (where: Frame | Locator, area?: Area): Promise<string[]> =>
  runOnLayout(where, findMissing, area ?? null);

const named = (character: string): string =>
  `${character} (U+${character.codePointAt(0)?.toString(16).toUpperCase().padStart(4, "0")})`;

/** Looks at an element, an area of the viewport, or else the whole page. */
export async function warnOfMissingFonts(
  page: Page,
  { element, area }: { element?: Locator; area?: Area },
  capture: Capture,
): Promise<void> {
  const frames = element ? [] : loadedSubframes(page).slice(0, FRAMES);
  const inFrames = frames.map((frame) => within(missingCharacters(frame), FRAME_MS));
  // A page that cannot be searched is still captured.
  const searches = await Promise.allSettled([missingCharacters(element ?? page.mainFrame(), area), ...inFrames]);
  const missing = [...new Set(searches.flatMap((search) => (search.status === "fulfilled" && search.value) || []))];
  if (missing.length === 0) return;
  const examples = missing.slice(0, EXAMPLES).map(named).join(", ");
  const advice = "Its operator can install fonts for them: `foxgate doctor` says which scripts lack one.";
  warn(
    capture,
    "missing_fonts",
    `The node has no font for characters such as ${examples}, so boxes stand in their place. ${advice}`,
  );
}
