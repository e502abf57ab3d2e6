import type { Locator, Page } from "playwright-core";
import type { OutputValues } from "../../../../protocol/outputs.ts";
import { type ImageMarkup, imageAddress, isPlaceholder } from "../../content/tree/image-address.ts";
import type { Dom } from "../dom.ts";
import { readAllFrames } from "../in-page.ts";

interface FoundImage extends ImageMarkup {
  /** The file that the browser has loaded, unless that is the one in `src`. */
  loaded?: string;
  naturalWidth: number;
  naturalHeight: number;
}

/** The base URL, and then a line of JSON for each image. */
function documentImages(dom: Dom, _argument: null, element?: Element): string {
  if (dom.isBlankFrame()) return "";
  const attributesOf = (tag: Element): Record<string, string> =>
    Object.fromEntries(
      [...tag.attributes].filter(({ name }) => name !== "style").map(({ name, value }) => [name, value]),
    );
  const noscriptAt = (tag: Element | null | undefined): Element | undefined =>
    tag?.localName === "noscript" ? tag : undefined;
  const lines = new Set([document.baseURI]);
  for (const image of (element?.matches("img") ? [element] : dom.queryAll("img", element)) as HTMLImageElement[]) {
    const picture = image.parentElement?.localName === "picture" ? image.parentElement : undefined;
    const before = noscriptAt(image.previousElementSibling);
    const twin =
      noscriptAt(image.nextElementSibling) ??
      noscriptAt(picture?.nextElementSibling) ??
      (before?.previousElementSibling?.localName === "img" ? undefined : before);
    const found: FoundImage = {
      attributes: attributesOf(image),
      sources: [...(picture?.querySelectorAll("source") ?? [])].map(attributesOf),
      fallback: twin?.innerHTML,
      loaded: image.currentSrc === image.src ? undefined : image.currentSrc,
      naturalWidth: image.naturalWidth,
      naturalHeight: image.naturalHeight,
    };
    lines.add(JSON.stringify(found));
  }
  return [...lines].join("\n");
}

function describe(found: FoundImage, baseUrl: string): OutputValues["images"] {
  const { attributes, loaded = attributes.src ?? "" } = found;
  // Of a real image's `srcset`, the browser's own choice is the one whose size is known.
  const hasChosen = found.loaded && (attributes.src === undefined || !isPlaceholder(attributes.src));
  const address = imageAddress(hasChosen ? { ...found, attributes: { ...attributes, src: loaded } } : found);
  const url = address && URL.parse(address, baseUrl)?.href;
  if (!url) return [];
  const isLoaded = url === URL.parse(loaded, baseUrl)?.href;
  const side = (natural: number, declared?: string): number | undefined =>
    (isLoaded && natural) || Number(declared) || undefined;
  const size = {
    width: side(found.naturalWidth, attributes.width),
    height: side(found.naturalHeight, attributes.height),
  };
  return [{ url, alt: attributes.alt ?? "", ...size }];
}

/** Each image once, from every frame or from one element. The size is the file's own, or else the declared one. */
export async function readImages(page: Page, element?: Locator): Promise<OutputValues["images"]> {
  const images = (await readAllFrames(page, "images", documentImages, element)).flatMap((text) => {
    const [baseUrl = "", ...lines] = text.split("\n");
    return lines.flatMap((line) => describe(JSON.parse(line), baseUrl));
  });
  return [...new Set(images.map((image) => JSON.stringify(image)))].map((line) => JSON.parse(line));
}
