import TurndownService from "turndown";
import type { Item } from "./parsed.ts";
import { simplify } from "./simplify.ts";

const turndown = new TurndownService({
  headingStyle: "atx",
  codeBlockStyle: "fenced",
  bulletListMarker: "-",
  emDelimiter: "*",
  hr: "---",
});
const escapeMarks = turndown.escape.bind(turndown);
// Text that looks like a tag must stay text, while an underscore within a word needs no escape.
turndown.escape = (text) =>
  escapeMarks(text)
    .replace(/<(?=[a-z/!?])|&(?=#?\w+;)/gi, "\\$&")
    .replace(/(?<=[\p{L}\d])\\_(?=[\p{L}\d])/gu, "_");
turndown.addRule("strikethrough", { filter: ["del", "s"], replacement: (content) => content && `~~${content}~~` });
turndown.addRule("checkbox", { filter: "input", replacement: (_content, node) => `[${node.getAttribute("alt")}] ` });
turndown.addRule("link", {
  filter: "a",
  replacement(content, node) {
    // A link may hold blocks, which Markdown's cannot.
    const text = content.replace(/^#+ /gm, "").replace(/\s+/g, " ").trim();
    const link = text && `[${text}](${node.getAttribute("href")?.replace(/[()]/g, "\\$&")})`;
    return content.startsWith("\n") ? `\n\n${link}\n\n` : link;
  },
});
turndown.addRule("item", {
  filter: "li",
  replacement(content, node) {
    const list = node.parentNode as HTMLElement & { nextNumber?: number };
    list.nextNumber ??= Number(list.getAttribute("start") ?? 1);
    const marker = list.nodeName === "OL" ? `${list.nextNumber++}. ` : "- ";
    return `${marker}${content.trim().replace(/\n(?=.)/g, `\n${" ".repeat(marker.length)}`)}\n`;
  },
});
const cellText = (content: string): string =>
  content
    .trim()
    .replaceAll("|", "\\|")
    .replace(/ *\n\s*/g, "<br>");
turndown.addRule("cell", { filter: "td", replacement: (content) => ` ${cellText(content)} |` });
turndown.addRule("row", { filter: "tr", replacement: (content) => `|${content}\n` });
turndown.addRule("rows", { filter: "tbody", replacement: (content) => content });
turndown.addRule("table", {
  filter: "table",
  replacement(content, node) {
    const rule = `|${" --- |".repeat(Number(node.getAttribute("data-columns")))}`;
    return `\n\n${content.replace("\n", `\n${rule}\n`)}\n\n`;
  },
});

export const convertTree = (top: Item, baseUrl: string): string => turndown.turndown(simplify(top, baseUrl));
