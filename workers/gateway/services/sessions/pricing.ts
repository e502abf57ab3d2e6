import type { Action } from "../../../../protocol/actions.ts";
import { ApiError } from "../../platform/errors.ts";
import type { CustomerContext } from "../accounts/customer.ts";
import { dearestOf, urlsIn } from "../jobs/quote.ts";
import { callSessionPool } from "./pool.ts";
import type { SessionRow } from "./tables.ts";

/** Before actions run: a dearer domain that they name sets the session's price, from the current minute on. */
export async function payForDomains(
  { env, caller: { account, settings } }: CustomerContext,
  { id, pool: poolName }: Pick<SessionRow, "id" | "pool">,
  actions: Action[],
): Promise<void> {
  const urls = urlsIn(actions);
  if (urls.length === 0 || Object.keys(settings.values.domainPrices).length === 0) return;
  const { target, prices } = dearestOf(settings, urls, "session");
  const required = await callSessionPool(env, poolName, (pool) =>
    pool.raiseSessionPrice(id, prices.session, target.host),
  );
  if (required === 0) return;
  const message = `${target.host} costs ${prices.session} credits a minute, and the balance or the key's limit does not cover the ${required} more for this one.`;
  throw new ApiError("insufficient_credits", message, { required, balance: account.balance });
}
