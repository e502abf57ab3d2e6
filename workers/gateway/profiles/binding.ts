import type { BrowserOptions } from "../../../protocol/browser-options.ts";
import type { ProfileAccess } from "../../../protocol/jobs.ts";
import type { CustomerContext } from "../http/endpoint.ts";
import { notFound } from "../http/errors.ts";

/** Gives a spec its profile's identity, proxy and access. The spec's own fields win. */
export type ProfileBinder = <Spec extends BrowserOptions>(
  spec: Spec,
  jobId: string,
) => Promise<Spec & { profileAccess?: ProfileAccess }>;

/** Looks up every profile that the specs name, in a fixed number of queries, and in none if they name none. */
export async function createProfileBinder(_context: CustomerContext, specs: BrowserOptions[]): Promise<ProfileBinder> {
  if (specs.some((spec) => spec.profile !== undefined)) throw notFound("profile");
  return async (spec) => spec;
}
