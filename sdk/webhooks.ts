import type { Deleted } from "../protocol/common.ts";
import type { CreatedWebhook, Delivery, RotatedWebhook, Webhook, WebhookRequest } from "../protocol/webhooks.ts";
import { type List, lister, type PageQuery } from "./lists.ts";
import { type CallOptions, route, type Transport } from "./transport.ts";

export class Webhooks {
  readonly #http: Transport;

  constructor(http: Transport) {
    this.#http = http;
  }

  create(request: WebhookRequest, options?: CallOptions): Promise<CreatedWebhook> {
    return this.#http.request("POST", "/v1/webhooks", { ...options, body: request });
  }

  list(query?: PageQuery, options?: CallOptions): List<Webhook> {
    return lister<Webhook>(this.#http, "/v1/webhooks")(query, options);
  }

  async delete(id: string, options?: CallOptions): Promise<Deleted> {
    return this.#http.request("DELETE", route`/v1/webhooks/${id}`, options);
  }

  /** Gives a new secret. For a day, deliveries are signed with the old one too. */
  async rotate(id: string, options?: CallOptions): Promise<RotatedWebhook> {
    return this.#http.request("POST", route`/v1/webhooks/${id}/rotate`, options);
  }

  deliveries(id: string, query?: PageQuery, options?: CallOptions): List<Delivery> {
    return lister<Delivery>(this.#http, route`/v1/webhooks/${id}/deliveries`)(query, options);
  }

  async redeliver(id: string, deliveryId: string, options?: CallOptions): Promise<Delivery> {
    return this.#http.request("POST", route`/v1/webhooks/${id}/deliveries/${deliveryId}/redeliver`, options);
  }
}
