import { statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import { DAY_MS } from "../../platform/time-range.ts";
import { deleteObjects, unusedPacks } from "../jobs/packs.ts";
import { blobOwners, LISTED } from "../jobs/retention.ts";
import { type Chore, HOUR_MS } from "./chore.ts";

// An object is written before the row that names it, so a failure between the two leaves one that nothing leads to.

const OBJECTS_PER_STEP = 500;

/** Whether the row that goes with an id should long have been written. An id starts with its time. */
const isOld = (id: string): boolean =>
  Number.parseInt(/^[a-z]+_([0-9a-z]{9})/.exec(id)?.[1] ?? "", 36) < Date.now() - HOUR_MS;

const segment = (key: string, at: number): string => key.split("/")[at] ?? "";
const ownersOf = (objects: R2Object[]): string[] => [...new Set(objects.map(({ key }) => segment(key, 1)))];

async function jobOrphans(env: Env, objects: R2Object[]): Promise<string[]> {
  const owners = await blobOwners(env, ownersOf(objects));
  const gone = new Set(owners.flatMap(({ id, isKept }) => (isKept === 0 || (isKept === null && isOld(id)) ? id : [])));
  return objects.flatMap(({ key }) => (gone.has(segment(key, 1)) ? key : []));
}

const packOrphans = (env: Env, objects: R2Object[]): Promise<string[]> =>
  unusedPacks(
    env,
    objects.flatMap(({ key }) => (isOld(segment(key, 2)) ? key : [])),
  );

async function profileOrphans(env: Env, objects: R2Object[]): Promise<string[]> {
  const query = statement(
    env,
    `SELECT id, stateKey FROM profiles WHERE id ${LISTED}`,
    JSON.stringify(ownersOf(objects)),
  );
  const { results } = await query.all<{ id: string; stateKey: string | null }>();
  const stateKeys = new Map(results.map(({ id, stateKey }) => [id, stateKey]));
  return objects.flatMap(({ key, uploaded }) => {
    const id = segment(key, 1);
    const isReplaced = stateKeys.get(id) !== key && uploaded.getTime() < Date.now() - HOUR_MS;
    return (stateKeys.has(id) ? isReplaced : isOld(id)) ? key : [];
  });
}

const FINDERS = new Map([
  ["jobs", jobOrphans],
  ["packs", packOrphans],
  ["profiles", profileOrphans],
]);

export const orphanObjects: Chore = {
  everyMs: () => DAY_MS,
  async step(env, _settings, cursor) {
    const page = await env.BLOBS.list({ limit: OBJECTS_PER_STEP, ...(cursor && { cursor }) });
    for (const [prefix, objects] of Map.groupBy(page.objects, ({ key }) => segment(key, 0))) {
      await deleteObjects(env, (await FINDERS.get(prefix)?.(env, objects)) ?? []);
    }
    return page.truncated ? page.cursor : null;
  },
};
