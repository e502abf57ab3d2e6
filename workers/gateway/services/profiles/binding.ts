import type { BrowserOptions, Identity } from "../../../../protocol/browser-options.ts";
import type { ProfileAccess } from "../../../../protocol/jobs.ts";
import type { ProfileGrant } from "../../../../protocol/profiles.ts";
import type { UpstreamProxy } from "../../../../protocol/proxy.ts";
import { statement } from "../../platform/database.ts";
import type { Env } from "../../platform/env.ts";
import type { CustomerContext } from "../accounts/customer.ts";
import { openProxies, proxyForJob } from "./proxies.ts";
import { profileKeyForJob } from "./sealing.ts";
import { lookUp, noSuchProfile, type ProfileRow } from "./store.ts";

/** Gives a spec its profile's identity, proxy and access. The spec's own fields win. */
export type ProfileBinder = <Spec extends BrowserOptions>(
  spec: Spec,
  jobId: string,
) => Promise<Spec & { profileAccess?: ProfileAccess }>;

type Row = Pick<ProfileRow, "id" | "identity" | "proxies" | "rotation">;

interface OpenProfile {
  id: string;
  identity: Identity;
  proxies: UpstreamProxy[];
  inTurn: boolean;
}

const TAKE_TURNS_SQL = `
  UPDATE profiles SET turn = turn + (?1 ->> id) WHERE id IN (SELECT key FROM json_each(?1))
  RETURNING id, turn - (?1 ->> id) AS first`;

async function openProfile(env: Env, row: Row): Promise<OpenProfile> {
  const identity: Identity = JSON.parse(row.identity);
  const proxies = await openProxies(env, row);
  return { id: row.id, identity, proxies, inTurn: row.rotation === "round_robin" && proxies.length > 1 };
}

/** Reserves a run of turns for each profile, one for each time it is listed, and gives the first of each run. */
async function takeTurns(env: Env, ids: string[]): Promise<Map<string, number>> {
  if (ids.length === 0) return new Map();
  const counts: Record<string, number> = {};
  for (const id of ids) counts[id] = (counts[id] ?? 0) + 1;
  const { results } = await statement(env, TAKE_TURNS_SQL, JSON.stringify(counts)).all<{ id: string; first: number }>();
  return new Map(results.map(({ id, first }) => [id, first]));
}

/** Looks up every profile that the specs name, in a fixed number of queries, and in none if they name none. */
export async function createProfileBinder(context: CustomerContext, specs: BrowserOptions[]): Promise<ProfileBinder> {
  const references = specs.flatMap(({ profile }) => profile ?? []);
  if (references.length === 0) return async (spec) => spec;
  const rows = await lookUp<Row>(context, references, "id, identity, proxies, rotation");
  const opened = new Map<string, OpenProfile>();
  for (const [reference, row] of rows) opened.set(reference, await openProfile(context.env, row));

  function profileOf({ profile }: BrowserOptions): OpenProfile | undefined {
    if (profile !== undefined && !opened.has(profile)) throw noSuchProfile();
    return profile === undefined ? undefined : opened.get(profile);
  }
  const takers = specs.flatMap((spec) => {
    const profile = profileOf(spec);
    return profile?.inTurn && spec.proxy === undefined ? profile.id : [];
  });
  const turns = await takeTurns(context.env, takers);

  function nextProxy({ id, proxies }: OpenProfile): UpstreamProxy | undefined {
    const turn = turns.get(id);
    if (turn === undefined) return proxies[Math.floor(Math.random() * proxies.length)];
    turns.set(id, turn + 1);
    return proxies[turn % proxies.length];
  }

  return async (spec, jobId) => {
    const profile = profileOf(spec);
    if (!profile) return spec;
    const chosen = spec.proxy === undefined ? nextProxy(profile) : undefined;
    const proxy = chosen ? proxyForJob(chosen, jobId) : spec.proxy;
    const { id, identity } = profile;
    const access: ProfileGrant = { id, key: await profileKeyForJob(context.env, id, jobId), os: identity.os };
    return { ...identity, ...spec, proxy, profileAccess: access };
  };
}
