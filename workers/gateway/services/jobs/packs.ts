import { type Bytes, concatBytes, fromUtf8, randomHex, toBase64 } from "../../../../protocol/encoding.ts";
import { type SealingKey, seal, unseal } from "../../../../protocol/sealing.ts";
import { createSigner } from "../../../../protocol/signing.ts";
import { statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { sealingKey } from "../../platform/secrets.ts";

// A pack is one R2 object with the requests, or the metadata, of a batch or a lone task, so that 1,000 tasks cost one
// write. Each entry's key comes from a salt that only its task's row holds: clearing that column erases the entry.

/** The column of `tasks` that holds a `Place`, as JSON. */
export type PackColumn = "packedRequest" | "packedMetadata";
type Place = [offset: number, length: number, salt: string];

export interface PackOwner {
  id: string;
  accountId: string;
  batchId: string | null;
}

const PACK_NAMES: Record<PackColumn, string> = { packedRequest: "requests", packedMetadata: "metadata" };
/** Entries that lie closer than this are fetched together. */
const GAP_BYTES = 8192;
const KEYS_PER_DELETE = 1000;

export const accountPacksPrefix = (accountId: string): string => `packs/${accountId}/`;
export const packKey = ({ id, accountId, batchId }: PackOwner, column: PackColumn): string =>
  `${accountPacksPrefix(accountId)}${batchId ?? id}/${PACK_NAMES[column]}`;

async function entryKey(env: Env, taskId: string, salt: string): Promise<SealingKey> {
  return toBase64(await (await createSigner(await sealingKey(env, taskId)))(salt));
}

export interface Pack {
  key: string;
  bytes: Bytes;
}

/** Seals entries whose tasks share a pack, and sets each task's column. */
export async function makePack(
  env: Env,
  column: PackColumn,
  entries: { task: PackOwner & Record<PackColumn, string | null>; json: Bytes }[],
): Promise<Pack[]> {
  const parts: Bytes[] = [];
  let offset = 0;
  for (const { task, json } of entries) {
    const salt = randomHex(16);
    const sealed = await seal(await entryKey(env, task.id, salt), json);
    task[column] = JSON.stringify([offset, sealed.length, salt] satisfies Place);
    parts.push(sealed);
    offset += sealed.length;
  }
  return entries[0] ? [{ key: packKey(entries[0].task, column), bytes: concatBytes(parts) }] : [];
}

interface Range {
  key: string;
  from: number;
  to: number;
  entries: { id: string; place: Place }[];
}

type Packed<Column extends PackColumn> = PackOwner & Record<Column, string | null>;

function rangesOf<Column extends PackColumn>(column: Column, tasks: Packed<Column>[]): Range[] {
  const entries = tasks.flatMap((task) => {
    const place = task[column];
    return place === null ? [] : { id: task.id, key: packKey(task, column), place: JSON.parse(place) as Place };
  });
  const ranges: Range[] = [];
  for (const [key, own] of Map.groupBy(entries, (entry) => entry.key)) {
    let range: Range | undefined;
    for (const entry of own.sort((left, right) => left.place[0] - right.place[0])) {
      const [from, length] = entry.place;
      if (!range || from > range.to + GAP_BYTES) {
        range = { key, from, to: from, entries: [] };
        ranges.push(range);
      }
      range.to = from + length;
      range.entries.push(entry);
    }
  }
  return ranges;
}

/** The JSON of each of these tasks that has an entry, by task id. */
export async function readPacks<Column extends PackColumn>(
  env: Env,
  column: Column,
  tasks: Packed<Column>[],
): Promise<Map<string, string>> {
  const found = new Map<string, string>();
  async function read({ key, from, to, entries }: Range): Promise<void> {
    const object = await env.BLOBS.get(key, { range: { offset: from, length: to - from } });
    if (!object) return;
    const bytes = new Uint8Array(await object.arrayBuffer());
    for (const { id, place } of entries) {
      const [offset, length, salt] = place;
      const sealed = bytes.subarray(offset - from, offset - from + length);
      found.set(id, fromUtf8(await unseal(await entryKey(env, id, salt), sealed)));
    }
  }
  await Promise.all(rangesOf(column, tasks).map(read));
  return found;
}

const usedPacksSql = (column: PackColumn): string => `
  SELECT p.value ->> 2 AS key FROM json_each(?1) p
  WHERE EXISTS (SELECT 1 FROM tasks WHERE id = p.value ->> 1 AND ${column} IS NOT NULL
                AND id NOT IN (SELECT value FROM json_each(?2)))
     OR EXISTS (SELECT 1 FROM tasks INDEXED BY tasks_by_batch WHERE accountId = p.value ->> 0 AND batchId = p.value ->> 1
                AND ${column} IS NOT NULL AND id NOT IN (SELECT value FROM json_each(?2)))`;

/** Those of these packs that no task has an entry in, apart from the tasks in `leaving`. */
export async function unusedPacks(env: Env, keys: string[], leaving: string[] = []): Promise<string[]> {
  const unused: string[] = [];
  for (const [column, name] of Object.entries(PACK_NAMES) as [PackColumn, string][]) {
    const own = [...new Set(keys)].filter((key) => key.endsWith(`/${name}`));
    if (own.length === 0) continue;
    const packs = JSON.stringify(own.map((key) => [...key.split("/").slice(1, 3), key]));
    const { results } = await statement(env, usedPacksSql(column), packs, JSON.stringify(leaving)).all<{
      key: string;
    }>();
    const used = new Set(results.map(({ key }) => key));
    unused.push(...own.filter((key) => !used.has(key)));
  }
  return unused;
}

export async function deleteObjects(env: Env, keys: string[]): Promise<void> {
  for (let at = 0; at < keys.length; at += KEYS_PER_DELETE)
    await env.BLOBS.delete(keys.slice(at, at + KEYS_PER_DELETE));
}
