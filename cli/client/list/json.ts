import { getNodeValue, type Node, type ParseError, parseTree } from "jsonc-parser";
import { parseLenientJson } from "../../../protocol/json-syntax.ts";
import { isRecord } from "../../../protocol/json-text.ts";
import { LIMITS } from "../../../protocol/limits.ts";
import { taskRequestSchema } from "../../../protocol/tasks.ts";
import { isComment, lineCounter } from "./rows.ts";
import { ListError, type ListOptions, type UrlList } from "./types.ts";
import { isUrlName, quoted, readUrl } from "./urls.ts";

/** A value of undefined is a line that is not JSON. */
type Item = { line: number; value: unknown };

const TASK_FIELDS = Object.keys(taskRequestSchema.shape);
const loosely = (name: string): string => name.toLowerCase().replace(/[\s_-]|s$/g, "");
const BY_LOOSE_NAME = new Map(TASK_FIELDS.map((name) => [loosely(name), name]));

function parseLine(line: string): unknown {
  try {
    return parseLenientJson(line.replace(/,$/, ""));
  } catch {
    return undefined;
  }
}

function isTooDeep(value: unknown, depth = 0): boolean {
  if (typeof value !== "object" || value === null) return false;
  // A batch wraps each task in two more levels.
  return depth >= LIMITS.jsonDepth - 2 || Object.values(value).some((inner) => isTooDeep(inner, depth + 1));
}

/** The list in `[…]`, or in a wrapper such as `{ "urls": […] }`. */
function listIn(root: Node): Node[] {
  if (root.type === "array") return root.children ?? [];
  const fields = (root.children ?? []).map(({ children = [] }) => ({ name: children[0]?.value, value: children[1] }));
  const lists = fields.filter(({ value }) => value?.type === "array");
  const isTask = fields.some(
    ({ name, value }) => value?.type === "string" && (isUrlName(name) || name === "html" || name === "macro"),
  );
  return lists.length === 1 && !isTask ? (lists[0]?.value?.children ?? []) : [root];
}

function documentItems(text: string): Item[] | { brokenAt: number } {
  const errors: ParseError[] = [];
  const lineAt = lineCounter(text);
  try {
    const root = parseTree(text, errors, { allowTrailingComma: true });
    if (!root || errors[0]) return { brokenAt: lineAt(errors[0]?.offset ?? 0) };
    return listIn(root).map((node) => ({ line: lineAt(node.offset), value: getNodeValue(node) }));
  } catch (error) {
    if (error instanceof RangeError) throw new ListError("This JSON is nested too deeply to be a list of URLs.");
    throw error;
  }
}

/** The items of a JSON array or of JSON Lines, or null if the text is neither. */
export function jsonItems(text: string, { name = "" }: ListOptions): Item[] | null {
  // A comment at the top would hide what follows it. Its line breaks stay, so that lines keep their numbers.
  const body = text.replace(/^\s*(\/\*.*?\*\/|\/\/[^\n]*(?=\s+[{[]))/s, (comment) => comment.replace(/[^\n]/g, ""));
  const lines = body.split("\n").map((line) => (isComment(line) ? "" : line.trim()));
  const filled = lines.flatMap((content, at) => (content ? [{ line: at + 1, content }] : []));
  const first = filled[0]?.content ?? "";
  const isDocument = /^(\[\s*(["{[\]]|\/[/*]|$)|\{\s*("|$))/.test(first);
  if (isDocument) {
    const items = documentItems(lines.join("\n"));
    if (Array.isArray(items)) return items;
    if (first.startsWith("[") || first === "{") throw new ListError(`Line ${items.brokenAt} is not valid JSON.`);
  }
  // A quoted URL reads the same as CSV, until it holds an escape.
  const isJsonLine = ({ content }: { content: string }): boolean =>
    /^(\{\s*"|"[^"]*\\)/.test(content) && parseLine(content) !== undefined;
  if (!isDocument && !/\.(jsonl|ndjson)$/i.test(name) && !filled.some(isJsonLine)) return null;
  return filled.map(({ line, content }) => ({
    line,
    value: parseLine(content) ?? (/^["{[]/.test(content) ? undefined : content),
  }));
}

function urlField(row: Record<string, unknown>, column?: string): string | undefined {
  const names = Object.keys(row);
  const named = (wanted: string): string[] =>
    names.filter((name) => name.trim().toLowerCase() === wanted.toLowerCase());
  const found =
    column === undefined ? [named("url"), names.filter(isUrlName)].find((some) => some.length > 0) : named(column);
  return found?.length === 1 ? found[0] : undefined;
}

/** A task's fields, or why the item gives none. Fields that no task has are added to `ignored`. */
function fieldsOf(value: unknown, column: string | undefined, ignored: Set<string>): Record<string, unknown> | string {
  if (value === undefined) return "this is not valid JSON";
  const row = typeof value === "string" ? { [column ?? "url"]: value } : value;
  if (!isRecord(row)) return "expected a URL in quotes, or an object with url";
  if (isTooDeep(row)) return "this is nested too deeply";
  const source = urlField(row, column);
  const fields: Record<string, unknown> = {};
  for (const [name, field] of column === undefined ? Object.entries(row) : []) {
    if (name === source || field === null) continue;
    const meant = BY_LOOSE_NAME.get(loosely(name));
    if (meant === name) fields[name] = field;
    else if (meant)
      return `${quoted(name)} is not a field of a task. Write ${meant}, or pass --column to read only URLs`;
    else ignored.add(name);
  }
  if (source === undefined) {
    return fields.html || fields.macro ? fields : `no single field is named ${column ?? "url"}. Name one with --column`;
  }
  const typed = row[source] ?? "";
  if (typeof typed !== "string") return `${quoted(source)} must be text`;
  const { url, problem } = readUrl(typed);
  return url === undefined ? problem : { ...fields, url };
}

export function readItems(items: Item[], { column }: ListOptions): UrlList {
  const list: UrlList = { entries: [], problems: [], notes: [] };
  const ignored = new Set<string>();
  for (const { line, value } of items) {
    if (typeof value === "string" && !value.trim()) continue;
    const fields = fieldsOf(value, column, ignored);
    if (typeof fields === "string") list.problems.push({ line, message: fields });
    else list.entries.push({ line, fields });
  }
  const names = [...ignored].slice(0, 10).map(quoted).join(", ");
  if (names) list.notes.push(`Ignored, since a task has no such field: ${names}.`);
  return list;
}
