// Several URLs on a line, as in `a, b, c`. The hard cases are a comma inside a URL, and a table's row.
import { isComment, type Row } from "./rows.ts";
import { hasScheme, isUrl } from "./urls.ts";

const hasPath = (url: string): boolean => /[/?#]/.test(url.replace(/^\W?https?:\/\//i, ""));
/** Such as a proxy's `?urls=https://a,https://b`. */
const holdsUrl = (url: string): boolean => /.[=/]https?:\/\//i.test(url);

/** Where a URL could go on past a separator, only a scheme shows that another begins. */
function splitBetweenUrls(text: string, separator: RegExp): string[] {
  const [first = "", ...parts] = text.split(separator);
  const urls = [first];
  let [isBareHost, isWrapper] = [!hasPath(first), holdsUrl(first)];
  for (let at = 0; at < parts.length; at += 2) {
    const [gap = "", next = ""] = parts.slice(at, at + 2);
    if (hasScheme(next) ? !isWrapper || !gap.trim() : isBareHost && isUrl(next)) {
      urls.push(next);
      [isBareHost, isWrapper] = [!hasPath(next), holdsUrl(next)];
    } else {
      urls[urls.length - 1] += gap + next;
      [isBareHost, isWrapper] = [false, isWrapper || holdsUrl(next)];
    }
  }
  return urls;
}

const SPACED_SEPARATOR = /[,;|] | [,;|]|[，、；]/;

function cellsOf(line: string): string[] {
  const bare = line
    .replace(/\s#\s.*/, "")
    .replace(/^[\p{L} ]{1,40}: /u, "")
    .trim()
    .replace(/^\[(?![\da-f:]+\])(.*)\]$/i, "$1")
    .replace(/[,;]$/, "");
  return bare
    .split(SPACED_SEPARATOR)
    .flatMap((cell) => splitBetweenUrls(cell.trim(), /( +)/))
    .flatMap((cell) => splitBetweenUrls(cell, /([,;|])/))
    .map((cell) => cell.replace(/^"(.*)"$/, "$1"))
    .filter(Boolean);
}

/** A row for each URL, or null unless the text is a run of URLs that no table would look like. */
export function inlineRows(text: string): Row[] | null {
  if (text.trim().includes("\t")) return null;
  const filled = text.split("\n").flatMap((content, at) => {
    return content.trim() && !isComment(content) ? [{ line: at + 1, content: content.trim() }] : [];
  });
  const isOneLine = filled.length === 1;
  // Over several lines, a bare comma is too likely to be a table's.
  if (!isOneLine && !filled.some(({ content }) => content.includes(" "))) return null;
  const rows: Row[] = [];
  for (const { line, content } of filled) {
    const cells = cellsOf(content);
    const isRun = isOneLine ? cells.filter(isUrl).length * 2 > cells.length : cells.every(isUrl);
    if (!isRun) return null;
    rows.push({ line, cells });
  }
  const isEven = rows.every(({ cells }) => cells.length === rows[0]?.cells.length);
  const isWrapped = filled.slice(0, -1).every(({ content }) => /[,;]$/.test(content));
  if (rows.every(({ cells }) => cells.length < 2) || (isEven && !isWrapped)) return null;
  return rows.flatMap(({ line, cells }) => cells.map((cell) => ({ line, cells: [cell] })));
}
