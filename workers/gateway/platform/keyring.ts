import { keyFingerprint, WRONG_MASTER_KEY } from "../../../protocol/master-key.ts";
import { sealText, unsealText } from "../../../protocol/sealing.ts";
import { runBatch, statement } from "./database.ts";
import { configOf, type Env } from "./env.ts";
import { ApiError, unavailable } from "./errors.ts";
import { fitsStoredData } from "./first-key.ts";
import { markNewIds } from "./ids.ts";
import { logError } from "./log.ts";
import { MasterKey } from "./master-key.ts";

// The gateway is given one master key, and finds the earlier ones in D1, sealed under it. A rotation is two changes
// to the gateway's secrets, and isolates on either side of each can open what the others seal:
//   1. FOXGATE_NEXT_MASTER_KEY is added. The gateway announces it in D1 and can open data under it, but seals none.
//   2. It becomes FOXGATE_MASTER_KEY. The gateway seals under it, and deletes the row that the old key opened.
// So an isolate's keys follow from its secrets, and it reads them once.

export interface Keyring {
  /** The generation that seals new data. */
  current: number;
  /** The generation of the key that has been announced. */
  next: number | null;
  keys: (MasterKey | undefined)[];
}

interface Row {
  generation: number;
  fingerprint: string;
  earlierKeys: string;
}

const ROWS_SQL = "SELECT * FROM master_keys ORDER BY generation";
const FIRST_SQL = "INSERT INTO master_keys SELECT 0, ?1, ?2 WHERE NOT EXISTS (SELECT 1 FROM master_keys)";
const IN_USE_SQL = "(SELECT min(generation) FROM master_keys)";
const ANNOUNCE_SQL = `INSERT OR IGNORE INTO master_keys SELECT ?1, ?2, ?3 WHERE ${IN_USE_SQL} = ?4`;
const TAKE_OVER_SQL = `
  DELETE FROM master_keys
  WHERE generation != ?1 AND ${IN_USE_SQL} < ?1 AND EXISTS (SELECT 1 FROM master_keys WHERE generation = ?1)`;
/** A load takes up to two writes, and another isolate's may come between. */
const MOST_WRITES = 5;

const wrongKey = (): ApiError =>
  new ApiError(
    "no_capacity",
    "The gateway's master key is not the one that its data is sealed under. The operator must give it the right one: " +
      "after a rotation, that is the new one.",
    { reason: WRONG_MASTER_KEY, retryAfterMs: 5000 },
  );

const ringKey = (key: MasterKey): Promise<string> => key.sealingKey("earlier master keys");

async function rowValues(key: MasterKey, earlier: Keyring["keys"]): Promise<[fingerprint: string, sealed: string]> {
  const texts = JSON.stringify(Array.from(earlier, (one) => one?.text ?? null));
  return [await keyFingerprint(key.text), await sealText(await ringKey(key), texts)];
}

async function openRow(row: Row, key: MasterKey): Promise<Keyring["keys"]> {
  const texts: (string | null)[] = JSON.parse(await unsealText(await ringKey(key), row.earlierKeys));
  const keys = texts.map((text) => (text === null ? undefined : new MasterKey(text)));
  keys[row.generation] = key;
  return keys;
}

async function rowOf(rows: Row[], key: MasterKey): Promise<Row | undefined> {
  const wanted = await keyFingerprint(key.text);
  return rows.find(({ fingerprint }) => fingerprint === wanted);
}

/** The keyring, or the write that the rows still need. */
async function interpret(
  env: Env,
  rows: Row[],
  master: MasterKey,
  next: MasterKey | null,
): Promise<Keyring | D1PreparedStatement> {
  const [inUse] = rows;
  if (!inUse) {
    if (!(await fitsStoredData(env, master))) throw wrongKey();
    return statement(env, FIRST_SQL, ...(await rowValues(master, [])));
  }
  const nextRow = next && (await rowOf(rows, next));
  if (next && nextRow === inUse) return { current: inUse.generation, next: null, keys: await openRow(inUse, next) };
  const own = await rowOf(rows, master);
  if (!own) throw wrongKey();
  const keys = await openRow(own, master);
  if (own !== inUse) return statement(env, TAKE_OVER_SQL, own.generation);
  if (!next) return { current: own.generation, next: null, keys };
  if (nextRow) return { current: own.generation, next: nextRow.generation, keys: await openRow(nextRow, next) };
  const generation = Math.max(...rows.map((row) => row.generation)) + 1;
  return statement(env, ANNOUNCE_SQL, generation, ...(await rowValues(next, keys)), own.generation);
}

async function load(env: Env, master: MasterKey, next: MasterKey | null): Promise<Keyring> {
  let writes: D1PreparedStatement[] = [];
  for (let round = 0; round <= MOST_WRITES; round++) {
    const answers = await runBatch(env, [...writes, statement(env, ROWS_SQL)]);
    const found = await interpret(env, answers.at(-1)?.results as Row[], master, next);
    if ("keys" in found) return found;
    writes = [found];
  }
  throw new Error("The master keys keep changing.");
}

/** By secrets and not by `env`, so that a Worker and the objects in its isolate share one. */
const loaded = new Map<string, Keyring>();

/** Asks D1 only on an isolate's first call. It throws if the gateway was given the wrong master key. */
export async function keyringOf(env: Env): Promise<Keyring> {
  const { FOXGATE_MASTER_KEY: master, FOXGATE_NEXT_MASTER_KEY: next = "" } = configOf(env);
  const secrets = `${master}\n${next}`;
  const known = loaded.get(secrets);
  if (known) return known;
  const nextKey = next && next !== master ? new MasterKey(next) : null;
  const keyring = await load(env, new MasterKey(master), nextKey).catch((error: unknown) => {
    logError("could not load the master keys", error);
    throw error instanceof ApiError ? error : unavailable();
  });
  loaded.set(secrets, keyring);
  markNewIds(keyring.current);
  return keyring;
}
