import { imageAddress } from "./image-address.ts";
import { isTag, rawText, type Tag } from "./nodes.ts";
import { neighbour, parentOf } from "./queries.ts";

/** How many of a <picture>'s nodes are looked at. */
const PICTURE_NODES = 40;

/** The address of an <img> in a parsed page, as it is written. */
export function addressOfImage(image: Tag): string {
  const parent = parentOf(image);
  const picture = parent?.name === "picture" ? parent : undefined;
  const sources = (picture?.children.slice(0, PICTURE_NODES) ?? [])
    .filter(isTag)
    .filter(({ name }) => name === "source");
  const beside = [neighbour(image, "next"), picture && neighbour(picture, "next"), neighbour(image, "prev")];
  const [after, afterPicture, before] = beside.map((tag) => (tag?.name === "noscript" ? tag : undefined));
  // One between two images belongs to the first.
  const twin = after ?? afterPicture ?? (before && neighbour(before, "prev")?.name !== "img" ? before : undefined);
  return imageAddress({
    attributes: image.attribs,
    sources: sources.map(({ attribs }) => attribs),
    fallback: twin && rawText(twin),
  });
}
