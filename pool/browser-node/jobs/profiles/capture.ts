import type { BrowserContext } from "playwright-core";
import type { StorageState } from "../../../../protocol/actions.ts";
import { DeadlineError, withDeadline } from "../../support/waiting.ts";

type Origins = StorageState["origins"];

/** Each origin without an open page costs a navigation in a hidden one. */
const READ_TIMEOUT_MS = 25_000;

export interface Capture {
  state: StorageState;
  /** False if some storage could not be read, and the saved one stands in for it. */
  complete: boolean;
}

const inTime = <Value>(reading: Promise<Value>): Promise<Value> =>
  withDeadline(reading, READ_TIMEOUT_MS, "Reading the browser's state");

function withSavedDatabases(origins: Origins, saved: Origins): Origins {
  const merged = new Map(origins.map((entry) => [entry.origin, entry]));
  for (const { origin, indexedDB } of saved) {
    if (indexedDB) merged.set(origin, { origin, localStorage: merged.get(origin)?.localStorage ?? [], indexedDB });
  }
  return [...merged.values()];
}

/** Reads as much as can be read. A database that will not serialize, or a frozen page, must not cost a sign-in. */
export async function captureState(context: BrowserContext, savedOrigins: () => Promise<Origins>): Promise<Capture> {
  let plain: StorageState | undefined;
  try {
    return { state: await inTime(context.storageState({ indexedDB: true })), complete: true };
  } catch (error) {
    if (!(error instanceof DeadlineError)) plain = await inTime(context.storageState()).catch(() => undefined);
  }
  const cookies = plain?.cookies ?? (await inTime(context.cookies())).map((cookie) => ({ ...cookie }));
  const saved = await savedOrigins();
  return { state: { cookies, origins: plain ? withSavedDatabases(plain.origins, saved) : saved }, complete: false };
}

const bytesOf = (value: unknown): number => Buffer.byteLength(JSON.stringify(value) ?? "");

/** The state itself if it fits. Otherwise the largest databases go first, then the largest origins, then cookies. */
export function fitState(state: StorageState, limitBytes: number): StorageState {
  let excess = bytesOf(state) - limitBytes;
  if (excess <= 0) return state;
  function shed<Item>(items: Item[], sizeOf: (item: Item) => number): Set<Item> {
    const dropped = new Set<Item>();
    for (const { item, size } of items.map((item) => ({ item, size: sizeOf(item) })).sort((a, b) => b.size - a.size)) {
      if (excess <= 0) break;
      dropped.add(item);
      excess -= size;
    }
    return dropped;
  }
  const stripped = shed(state.origins, ({ indexedDB }) => bytesOf(indexedDB));
  const origins = state.origins.map((entry) =>
    stripped.has(entry) ? { origin: entry.origin, localStorage: entry.localStorage } : entry,
  );
  const dropped = new Set<unknown>([...shed(origins, bytesOf), ...shed(state.cookies, bytesOf)]);
  const isKept = (item: unknown): boolean => !dropped.has(item);
  return { cookies: state.cookies.filter(isKept), origins: origins.filter(isKept) };
}
