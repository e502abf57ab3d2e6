import type { Account, IssuedKey, Key, KeyRequest, RevokedKey } from "../protocol/accounts.ts";
import { type List, lister, type PageQuery, type TimeRange } from "./lists.ts";
import { type CallOptions, route, type Transport } from "./transport.ts";

export interface UsageQuery extends PageQuery, TimeRange {
  groupBy?: "day" | "hour" | "mode" | "host" | "key" | "error";
}

export class OwnAccount {
  readonly #http: Transport;

  constructor(http: Transport) {
    this.#http = http;
  }

  get(options?: CallOptions): Promise<Account> {
    return this.#http.request("GET", "/v1/account", options);
  }

  update(changes: { lowBalanceThreshold: number | null }, options?: CallOptions): Promise<Account> {
    return this.#http.request("PATCH", "/v1/account", { ...options, body: changes, idempotent: true });
  }
}

export class Keys {
  readonly #http: Transport;

  constructor(http: Transport) {
    this.#http = http;
  }

  create(request: KeyRequest = {}, options?: CallOptions): Promise<IssuedKey> {
    return this.#http.request("POST", "/v1/keys", { ...options, body: request });
  }

  list(query?: PageQuery, options?: CallOptions): List<Key> {
    return lister<Key>(this.#http, "/v1/keys")(query, options);
  }

  /** With `descendants`, also every key that it minted, at any depth. The key in use may be one of them. */
  async revoke(
    id: string,
    { descendants, ...options }: CallOptions & { descendants?: boolean } = {},
  ): Promise<RevokedKey> {
    return this.#http.request("DELETE", route`/v1/keys/${id}`, {
      ...options,
      query: { descendants },
      idempotent: true,
    });
  }

  async rotate(id: string, options?: CallOptions): Promise<IssuedKey> {
    return this.#http.request("POST", route`/v1/keys/${id}/rotate`, options);
  }
}
