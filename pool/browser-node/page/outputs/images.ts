import type { Locator, Page } from "playwright-core";
import type { OutputValues } from "../../../../protocol/outputs.ts";
import type { Dom } from "../dom.ts";
import { readAllFrames } from "../in-page.ts";

/** A line of JSON for each image. */
function documentImages(dom: Dom, _argument: null, element?: Element): string {
  if (dom.isBlankFrame()) return "";
  let lines = "";
  for (const image of (element?.matches("img") ? [element] : dom.queryAll("img", element)) as HTMLImageElement[]) {
    const shown = image.currentSrc || (image.getAttribute("src") && image.src) || "";
    // A page that loads images by script keeps the address here, behind a placeholder.
    const deferred = /^(data:|$)/.test(shown) && image.getAttribute("data-src");
    const url = (deferred || shown) && URL.parse(deferred || shown, document.baseURI);
    if (!url) continue;
    const side = (name: string, natural: number): number | undefined =>
      (!deferred && natural) || Number(image.getAttribute(name)) || undefined;
    const size = { width: side("width", image.naturalWidth), height: side("height", image.naturalHeight) };
    lines += `${JSON.stringify({ url: url.href, alt: image.alt, ...size })}\n`;
  }
  return lines;
}

/** Each image once, from every frame or from one element. The size is the file's own, or else the declared one. */
export async function readImages(page: Page, element?: Locator): Promise<OutputValues["images"]> {
  const text = (await readAllFrames(page, "images", documentImages, element)).join("");
  return [...new Set(text.split("\n").filter(Boolean))].map((line) => JSON.parse(line));
}
