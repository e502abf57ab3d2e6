import type { StorageState } from "../../../../protocol/actions.ts";
import type { CookieFile } from "../../../../protocol/cookie-files/index.ts";
import type { StoredOrigin } from "../../../../protocol/cookie-files/json.ts";
import { toUtf8 } from "../../../../protocol/encoding.ts";
import { LIMITS } from "../../../../protocol/limits.ts";
import type { StatePart, StateSummary } from "../../../../protocol/profiles.ts";
import { isoTimeOrNull } from "../../platform/database.ts";
import { ApiError } from "../../platform/errors.ts";
import type { StatePointer } from "./state.ts";

const originsOf = (state: StorageState): StoredOrigin[] => state.origins as StoredOrigin[];

const lastOfEach = <Item>(items: Item[], keyOf: (item: Item) => string): Item[] => [
  ...new Map(items.map((item) => [keyOf(item), item])).values(),
];

const liveCookies = ({ cookies }: StorageState): StorageState["cookies"] =>
  cookies.filter(({ expires = -1 }) => expires === -1 || expires * 1000 > Date.now());

function mergeOrigins(origins: StoredOrigin[]): StoredOrigin[] {
  const byName = ({ name }: { name: string }): string => name;
  return [...Map.groupBy(origins, ({ origin }) => origin)].map(([origin, entries]) => {
    const items = entries.flatMap(({ localStorage }) => localStorage);
    const databases = entries.flatMap(({ indexedDB = [] }) => indexedDB);
    const localStorage = lastOfEach(items, byName);
    return { origin, localStorage, ...(databases.length > 0 && { indexedDB: lastOfEach(databases, byName) }) };
  });
}

/** The file's cookies and items replace their namesakes, and the rest stay. */
export function withFile(state: StorageState, file: CookieFile): StorageState {
  const cookies = lastOfEach([...liveCookies(state), ...file.cookies], ({ name, domain, path, partitionKey }) =>
    JSON.stringify([name, domain, path, partitionKey]),
  );
  if (cookies.length > LIMITS.cookies) {
    throw new ApiError("too_large", `The profile would pass its limit of ${LIMITS.cookies} cookies. Clear them first.`);
  }
  return { cookies, origins: mergeOrigins([...originsOf(state), ...file.origins]) };
}

export function withoutParts(state: StorageState, parts: readonly StatePart[]): StorageState {
  const origins = originsOf(state).map(({ origin, localStorage, indexedDB }) => ({
    origin,
    localStorage: parts.includes("localStorage") ? [] : localStorage,
    indexedDB: parts.includes("indexedDB") ? undefined : indexedDB,
  }));
  return {
    cookies: parts.includes("cookies") ? [] : state.cookies,
    origins: origins.filter(({ localStorage, indexedDB = [] }) => localStorage.length + indexedDB.length > 0),
  };
}

export function summarize(state: StorageState, { stateBytes, stateSavedAt }: StatePointer): StateSummary {
  const cookies = liveCookies(state);
  const domains = [...Map.groupBy(cookies, ({ domain = "" }) => domain.replace(/^\./, ""))];
  const origins = originsOf(state).map((entry) => ({
    origin: entry.origin,
    localStorage: entry.localStorage.length,
    indexedDB: entry.indexedDB?.length ?? 0,
    bytes: toUtf8(JSON.stringify(entry)).length,
  }));
  return {
    bytes: stateBytes,
    savedAt: isoTimeOrNull(stateSavedAt),
    cookies: cookies.length,
    domains: domains.map(([domain, own]) => ({ domain, cookies: own.length })).sort((a, b) => b.cookies - a.cookies),
    origins: origins.sort((a, b) => b.bytes - a.bytes),
  };
}
