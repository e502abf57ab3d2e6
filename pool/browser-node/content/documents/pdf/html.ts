import { escaped } from "../../tree/nodes.ts";
import { anchor, element } from "../rendition.ts";
import type { Block, TextBlock } from "./blocks.ts";
import { type Line, type Link, least, quantile, type Span } from "./geometry.ts";
import { BULLET, NUMBER_MARK } from "./lines.ts";
import { DOT_LEADER } from "./tables.ts";

type Joiner = (lines: Span[]) => string;

const MOST_SPACES = 120;
const DEEPEST_LIST = 6;

/** A link that runs over several spans or lines becomes one. */
function mergedLinks(lines: Span[], join: Joiner): Link[] {
  const runs: Link[][] = [];
  for (const link of lines.flatMap(({ links }) => links)) {
    if (runs.at(-1)?.[0]?.url !== link.url) runs.push([]);
    runs.at(-1)?.push(link);
  }
  const whole = join(lines);
  return runs.flatMap((run) => {
    const texts = run.map(({ text }) => text);
    const text = [texts.join(" "), texts.join(""), texts.join(".")].find((joined) => whole.includes(joined));
    return text ? { text, url: (run[0] as Link).url } : run;
  });
}

function inline(lines: Span[], join: Joiner, marker?: RegExp): string {
  let rest = join(lines).replace(DOT_LEADER, " … ");
  if (marker) rest = rest.replace(marker, "");
  let html = "";
  for (const { text, url } of mergedLinks(lines, join)) {
    const at = rest.indexOf(text);
    if (at < 0) continue;
    html += escaped(rest.slice(0, at)) + anchor(url, text);
    rest = rest.slice(at + text.length);
  }
  return html + escaped(rest);
}

/** With its indentation, its alignment and its empty lines. */
function codeText(lines: Line[]): string {
  const margin = least(lines.map(({ left }) => left));
  const widths = lines.flatMap(({ spans }) => spans.map(({ text, left, right }) => (right - left) / text.length));
  const pitch = quantile(widths, 0.5) || 1;
  const written = lines.map(({ cells, baseline, size }, at) => {
    const blank = baseline - (lines[at - 1]?.baseline ?? baseline) > 1.9 * size ? "\n" : "";
    const place = (text: string, cell: Span): string =>
      (text && `${text} `).padEnd(Math.min(Math.round((cell.left - margin) / pitch), MOST_SPACES)) + cell.text;
    return blank + cells.reduce(place, "");
  });
  return written.join("\n");
}

/** Nests items by their indentation. A letter stays in its item's text, because Markdown counts only in digits. */
function listHtml(items: TextBlock[], join: Joiner): string {
  const open: { left: number; tag: string }[] = [];
  let html = "";
  const close = (): void => {
    html += `</li></${open.pop()?.tag}>`;
  };
  for (const { lines } of items) {
    const { text, left, size } = lines[0] as Line;
    const number = NUMBER_MARK.exec(text)?.[1];
    const tag = number ? "ol" : "ul";
    const indent = (): number => (left - (open.at(-1)?.left ?? left)) / size;
    while (open.length > 1 && indent() < -0.8) close();
    // A greater step is that to the next column.
    const isNested = indent() > 0.8 && indent() < 6 && open.length < DEEPEST_LIST;
    if (!isNested && open.length > 0 && open.at(-1)?.tag !== tag) close();
    else if (!isNested && open.length > 0) html += "</li>";
    if (isNested || open.at(-1)?.tag !== tag || html.endsWith("l>")) {
      open.push({ left, tag });
      html += number ? `<ol start="${number}">` : "<ul>";
    }
    html += `<li>${inline(lines, join, number ? NUMBER_MARK : BULLET)}`;
  }
  while (open.length > 0) close();
  return html;
}

export function toHtml(blocks: Block[], levels: Map<Block, number>, join: Joiner): string {
  const parts: string[] = [];
  let items: TextBlock[] = [];
  for (const block of blocks) {
    const level = levels.get(block);
    if (block.kind === "item" && !level) {
      items.push(block);
      continue;
    }
    parts.push(listHtml(items, join));
    items = [];
    if (block.kind === "table") {
      const rows = block.rows.map((cells) => cells.map((cell) => `<td>${inline(cell, join)}</td>`).join(""));
      const [header = "", ...others] = rows;
      parts.push(`<table><tr>${[header.replace(/(<\/?)td>/g, "$1th>"), ...others].join("<tr>")}</table>`);
    } else if (level) parts.push(`<h${level}>${inline(block.lines, join)}</h${level}>`);
    else if (block.kind === "code" && !block.lines.every(({ links }) => links.length > 0))
      parts.push(element("pre", codeText(block.lines)));
    else parts.push(`<p>${inline(block.lines, join)}</p>`);
  }
  return parts.join("") + listHtml(items, join);
}
