import { element } from "../rendition.ts";
import { type BodyStyle, measureLeading, toBlocks } from "./blocks.ts";
import { toColumns } from "./columns.ts";
import { findFurniture } from "./furniture.ts";
import { type PageText, share, usualSize } from "./geometry.ts";
import { headingLevels } from "./headings.ts";
import { toHtml } from "./html.ts";
import { lineJoiner } from "./hyphens.ts";
import { toLines } from "./lines.ts";

/** Finds the structure that the places and the type of a PDF's text show. */
export function layOut(texts: PageText[]): string {
  const pages = texts.map(({ height, spans }) => ({ height, lines: toLines(spans) }));
  const all = pages.flatMap(({ lines }) => lines);
  const isMonospace = share(all, (line) => line.isMonospace) > 0.9;
  const prose = all.filter((line) => isMonospace || !line.isMonospace);
  const size = usualSize(prose);
  const furniture = findFurniture(pages, size);
  const isAllFurniture = furniture.size === all.length;
  const columns = pages.map(({ lines }) => toColumns(lines.filter((line) => isAllFurniture || !furniture.has(line))));
  const isBold = share(prose, (line) => line.isBold) > 0.6;
  const body: BodyStyle = { size, leadingAt: measureLeading(columns.flat(), size), isBold, isMonospace };
  const blocks = toBlocks(columns, body);
  // Last and once each, so that a stamp on every page breaks no sentence.
  const turned = [...new Set(texts.map((page) => page.turned.trim()))].filter(Boolean);
  return (
    toHtml(blocks, headingLevels(blocks, body), lineJoiner(all)) + turned.map((text) => element("p", text)).join("")
  );
}
