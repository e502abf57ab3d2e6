import type { TaskSpec } from "../../../../protocol/tasks.ts";
import { statement } from "../../platform/database.ts";
import { invalidField } from "../../platform/errors.ts";
import type { CustomerContext } from "../accounts/customer.ts";
import type { WebhookRow } from "./tables.ts";

/** For each task with a `callbackUrl`, the webhook whose secret will sign the delivery. */
export async function callbackWebhooks(
  { env, caller }: CustomerContext,
  specs: TaskSpec[],
): Promise<(string | undefined)[]> {
  if (specs.every((spec) => spec.callbackUrl === undefined)) return [];
  const sql = "SELECT id, url FROM webhooks WHERE accountId = ?1 AND status = 'active' ORDER BY seq DESC";
  const { results } = await statement(env, sql, caller.account.id).all<Pick<WebhookRow, "id" | "url">>();
  return specs.map(({ callbackUrl }) => {
    if (callbackUrl === undefined) return undefined;
    const { href, origin, username, password } = new URL(callbackUrl);
    if (username || password) throw invalidField("callbackUrl", "cannot hold a login. Check the signature instead.");
    const onOrigin = results.filter(({ url }) => new URL(url).origin === origin);
    const webhook =
      onOrigin.find(({ url }) => url === href) ?? onOrigin.find(({ url }) => href.startsWith(url)) ?? onOrigin[0];
    if (!webhook)
      throw invalidField("callbackUrl", `no webhook is registered on ${origin}. Add one with POST /v1/webhooks.`);
    return webhook.id;
  });
}
