import { imageAddress } from "./image-address.ts";
import { childrenOf, escaped, type Item, isHidden, isTag, type Tag } from "./parsed.ts";

// Turndown gets a tree that holds only what Markdown can show, with its addresses made absolute.

const DROPPED = /^(svg|select|textarea|object|embed|map)$/;
const VOID = /^(br|hr|img|input)$/;
const LONGEST_DATA_URL = 200;
const MOST_SPANNED_CELLS = 50;
/** Turndown's time grows with the square of an element's children, so long runs are put into groups. */
const GROUP_SIZE = 100;
const GROUPED = /^(p|div|h[1-6]|section|article|pre|table|[oud]l|blockquote|d[td])$/;
const LANGUAGE = /(?:^|\s)(?:language|lang|highlight(?:-source)?)-([\w+#-]+)/;

const tagsIn = (item: Item, name: RegExp): Tag[] =>
  childrenOf(item).filter((child): child is Tag => isTag(child) && name.test(child.name) && !isHidden(child));
const holds = (item: Item, name: RegExp): boolean =>
  childrenOf(item).some((child) => isTag(child) && (name.test(child.name) || holds(child, name)));

function codeText(item: Item): string {
  if (!isTag(item)) return item.type === "text" ? item.data : "";
  if (isHidden(item) || item.name === "button") return "";
  const text = item.name === "br" ? "\n" : item.children.map(codeText).join("");
  return item.name === "div" && !text.endsWith("\n") ? `${text}\n` : text;
}

function codeBlock(pre: Tag): string {
  const around = [...tagsIn(pre, /^code$/), pre, pre.parent, pre.parent?.parent];
  const classes = around.map((item) => (item && isTag(item) ? item.attribs.class : "")).join(" ");
  const language = LANGUAGE.exec(classes)?.[1]?.replace(/^(default|none|text)$/, "") ?? "";
  return `<pre><code class="language-${language}">${escaped(codeText(pre))}</code></pre>`;
}

/** The rows with a cell for every column, which is all that Markdown has. */
function gridOf(rows: Tag[], write: (item: Item) => string): string[][] {
  const grid: string[][] = rows.map(() => []);
  const span = (text = "1"): number => Math.min(Math.max(Number.parseInt(text, 10) || 1, 1), MOST_SPANNED_CELLS);
  for (const [top, row] of rows.entries()) {
    let left = 0;
    for (const cell of tagsIn(row, /^t[dh]$/)) {
      const line = grid[top] as string[];
      while (line[left] !== undefined) left++;
      for (const covered of grid.slice(top, top + span(cell.attribs.rowspan))) {
        for (let column = 0; column < span(cell.attribs.colspan); column++) covered[left + column] = "";
      }
      line[left] = cell.children.map(write).join("");
    }
  }
  const width = grid.reduce((widest, { length }) => Math.max(widest, length), 0);
  return grid.map((line) => Array.from({ length: width }, (_, column) => line[column] ?? ""));
}

function grouped(parts: string[], tag: string): string {
  if (parts.length <= GROUP_SIZE) return parts.join("");
  const groups = Array.from({ length: Math.ceil(parts.length / GROUP_SIZE) }, (_, at) =>
    parts.slice(at * GROUP_SIZE, (at + 1) * GROUP_SIZE).join(""),
  );
  return groups.map((group) => `<${tag}>${group}</${tag}>`).join("");
}

function table(item: Tag, write: (item: Item) => string): string {
  const rows = [item, ...tagsIn(item, /^t(head|body|foot)$/)].flatMap((part) => tagsIn(part, /^tr$/));
  const caption = tagsIn(item, /^caption$/).map(({ children }) => `<p>${children.map(write).join("")}</p>`);
  const grid = gridOf(rows, write);
  const [first = []] = grid;
  const isLayout =
    item.attribs.role === "presentation" || holds(item, /^(table|h[1-6])$/) || grid.length * first.length < 2;
  if (isLayout) return [...caption, ...grid.flat().map((cell) => `<div>${cell}</div>`)].join("");
  const lines = grid.map((cells) => `<tr>${cells.map((cell) => `<td>${cell}</td>`).join("")}</tr>`);
  return `${caption.join("")}<table data-columns="${first.length}">${grouped(lines, "tbody")}</table>`;
}

export function simplify(top: Item, baseUrl: string): string {
  const absolute = (address: string | undefined): string | undefined => {
    const url = address === undefined ? null : URL.parse(address, baseUrl);
    const isUseless =
      url?.protocol === "javascript:" || (url?.protocol === "data:" && url.href.length > LONGEST_DATA_URL);
    return url && !isUseless ? escaped(url.href.replaceAll(" ", "%20")) : undefined;
  };
  const inside = (item: Item): string => {
    const children = childrenOf(item);
    if (children.length <= GROUP_SIZE || (isTag(item) && /^[ou]l$/.test(item.name)))
      return children.map(write).join("");
    const runs = [""];
    for (const child of children) {
      if (isTag(child) && GROUPED.test(child.name)) runs.push("");
      runs[runs.length - 1] += write(child);
    }
    return grouped(runs, "div");
  };
  const write = (item: Item): string => {
    if (!isTag(item)) return item.type === "text" ? escaped(item.data) : inside(item);
    const { name, attribs } = item;
    if (isHidden(item) || DROPPED.test(name)) return "";
    if (name === "pre") return codeBlock(item);
    if (name === "table") return table(item, write);
    if (name === "input") return attribs.type === "checkbox" ? `<input alt="${"checked" in attribs ? "x" : " "}">` : "";
    if (name === "img") {
      const [url, alt] = [absolute(imageAddress(attribs) || undefined), escaped(attribs.alt ?? "")];
      return url ? `<img src="${url}" alt="${alt}">` : alt;
    }
    if (VOID.test(name)) return `<${name}>`;
    const inner = inside(item);
    if (name === "a") {
      // The permalink beside a heading.
      if (attribs.href?.startsWith("#") && /^\s*[¶#§🔗]?\s*$/u.test(inner)) return "";
      const url = absolute(attribs.href);
      return url ? `<a href="${url}">${inner}</a>` : inner;
    }
    if (/^(span|html|body|font)$/.test(name) || !/^[a-z][a-z\d]*$/.test(name)) return inner;
    if (name === "button") return ` ${inner} `;
    return `<${name}${name === "ol" && attribs.start ? ` start="${Number(attribs.start) || 1}"` : ""}>${inner}</${name}>`;
  };
  return write(top);
}
