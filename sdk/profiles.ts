import type { StorageState } from "../protocol/actions.ts";
import type { Deleted } from "../protocol/common.ts";
import type { Bytes } from "../protocol/encoding.ts";
import type {
  BulkDeletion,
  CookieImport,
  Profile,
  ProfileChanges,
  ProfileProxyCheck,
  ProfileProxyCheckRequest,
  ProfileRequest,
  ProxyCheck,
  ProxyCheckRequest,
  StatePart,
  StateSummary,
} from "../protocol/profiles.ts";
import { type List, lister, type PageQuery } from "./lists.ts";
import { type CallOptions, type FileContent, route, type Transport } from "./transport.ts";

export interface ProfilesQuery extends PageQuery {
  search?: string;
  tag?: string;
}

/** Wherever a method takes `id`, the profile's name will do. */
export class Profiles {
  readonly #http: Transport;

  constructor(http: Transport) {
    this.#http = http;
  }

  create(request: ProfileRequest, options?: CallOptions): Promise<Profile> {
    return this.#http.request("POST", "/v1/profiles", { ...options, body: request });
  }

  list(query?: ProfilesQuery, options?: CallOptions): List<Profile> {
    return lister<Profile, ProfilesQuery>(this.#http, "/v1/profiles")(query, options);
  }

  async get(id: string, options?: CallOptions): Promise<Profile> {
    return this.#http.request("GET", route`/v1/profiles/${id}`, options);
  }

  /** A field that is left out stays as it is, and null clears one. */
  async update(id: string, changes: ProfileChanges, options?: CallOptions): Promise<Profile> {
    return this.#http.request("PATCH", route`/v1/profiles/${id}`, { ...options, body: changes });
  }

  async delete(id: string, options?: CallOptions): Promise<Deleted> {
    return this.#http.request("DELETE", route`/v1/profiles/${id}`, options);
  }

  deleteMany(ids: readonly string[], options?: CallOptions): Promise<BulkDeletion> {
    return this.#http.request("POST", "/v1/profiles/delete", { ...options, body: { ids } });
  }

  /** The profile gets a new fingerprint on its next run. */
  async newIdentity(id: string, options?: CallOptions): Promise<Profile> {
    return this.#http.request("POST", route`/v1/profiles/${id}/identity`, options);
  }

  /**
   * Takes the content of a cookies.txt, a browser extension's JSON, Playwright's cookies or storage state, or a Cookie
   * header. `domain` is for cookies that name none.
   */
  async importCookies(
    id: string,
    file: FileContent,
    { domain, ...options }: CallOptions & { domain?: string } = {},
  ): Promise<CookieImport> {
    return this.#http.request("POST", route`/v1/profiles/${id}/cookies`, { ...options, query: { domain }, file });
  }

  /** Cookies and storage, in Playwright's format. */
  async state(id: string, options?: CallOptions): Promise<StorageState> {
    return this.#http.request("GET", route`/v1/profiles/${id}/state`, options);
  }

  /** Counts of what the state holds, without names or values. */
  async summary(id: string, options?: CallOptions): Promise<StateSummary> {
    return this.#http.request("GET", route`/v1/profiles/${id}/summary`, options);
  }

  async clearState(id: string, query?: { parts?: readonly StatePart[] }, options?: CallOptions): Promise<StateSummary> {
    return this.#http.request("DELETE", route`/v1/profiles/${id}/state`, { ...options, query });
  }

  /** A ZIP archive. */
  async export(id: string, query?: { state?: boolean }, options?: CallOptions): Promise<Bytes> {
    return this.#http.request("GET", route`/v1/profiles/${id}/export`, { ...options, query, as: "bytes" });
  }

  import(file: FileContent, query?: { name?: string; state?: boolean }, options?: CallOptions): Promise<Profile> {
    return this.#http.request("POST", "/v1/profiles/import", { ...options, query, file });
  }

  async checkProxy(id: string, body: ProfileProxyCheckRequest = {}, options?: CallOptions): Promise<ProfileProxyCheck> {
    return this.#http.request("POST", route`/v1/profiles/${id}/proxies/check`, { ...options, body });
  }
}

export class Proxies {
  readonly #http: Transport;

  constructor(http: Transport) {
    this.#http = http;
  }

  check(request: ProxyCheckRequest, options?: CallOptions): Promise<ProxyCheck> {
    return this.#http.request("POST", "/v1/proxies/check", { ...options, body: request });
  }
}
