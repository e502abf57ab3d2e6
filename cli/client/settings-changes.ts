import { canonicalDomain } from "../../protocol/domains.ts";
import type { Settings, SettingsPatch } from "../../sdk/index.ts";
import { assignment, commaList } from "./define.ts";
import { CommandError } from "./exit.ts";

/** The settings that hold named entries, each with how the gateway spells a name. */
const TABLES = new Map<string, (name: string) => string>([
  ["plans", (name) => name.trim()],
  ["domainPrices", canonicalDomain],
]);

/** `path` is an entry's name, which may hold dots as a domain does, and then perhaps one of its fields. */
function editTable(table: object, setting: string, path: string[], value: unknown): object {
  const spell = (parts: string[]): string => TABLES.get(setting)?.(parts.join(".")) ?? "";
  const entries = new Map<string, object>(Object.entries(table));
  const [whole, name, field] = [spell(path), spell(path.slice(0, -1)), path.at(-1) as string];
  const entry = new Map(Object.entries(entries.get(name) ?? {}));
  if (value === null) {
    if (entry.has(field) && !entries.has(whole)) {
      entry.delete(field);
      entries.set(name, Object.fromEntries(entry));
    } else if (!entries.delete(whole)) throw new CommandError(`There is no ${setting}.${path.join(".")} to remove.`);
  } else if (typeof value === "object") entries.set(whole, value);
  else if (name) entries.set(name, Object.fromEntries(entry.set(field, value)));
  else throw new CommandError(`Name a field as well, as in ${setting}.${field}.FIELD=VALUE.`);
  return Object.fromEntries(entries);
}

/** Reads `a.b=1` pairs. The gateway replaces a table whole, so the entries that are not named come from `current`. */
export function settingsChanges(pairs: string[], current: Settings): SettingsPatch {
  const changes = new Map<string, unknown>();
  for (const [name, value] of pairs.map(assignment)) {
    const [setting = "", ...path] = name.split(".");
    const earlier = changes.get(setting) as object | undefined;
    if (path.length === 0) {
      changes.set(setting, setting === "deniedDomains" && typeof value === "string" ? commaList(value) : value);
    } else if (TABLES.has(setting)) {
      changes.set(setting, editTable(earlier ?? current[setting as "plans" | "domainPrices"], setting, path, value));
    } else changes.set(setting, { ...earlier, [path.join(".")]: value });
  }
  return Object.fromEntries(changes);
}
