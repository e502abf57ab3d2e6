import type { Account, AccountSummary, IssuedKey, Key, LedgerEntry, UsageItem } from "../protocol/accounts.ts";
import type {
  AccountPatch,
  AccountRequest,
  Audit,
  Cancellation,
  CreatedAccount,
  Credited,
  CreditRequest,
  Debited,
  DebitRequest,
  DeletedAccount,
} from "../protocol/admin.ts";
import type {
  CreatedEnrolment,
  CreatedNode,
  Enrolment,
  EnrolmentRequest,
  ListedNode,
  ListedPool,
  NodeInfo,
  NodeRequest,
  RevokedEnrolment,
} from "../protocol/nodes.ts";
import type { CrashGroup, CrashQuery, Rollup, RollupQuery } from "../protocol/reports.ts";
import type { DatabaseStorage, Settings, SettingsPatch } from "../protocol/settings.ts";
import type { TaskSummary } from "../protocol/tasks.ts";
import type { UsageQuery } from "./account.ts";
import { type List, type Lister, lister, type PageQuery, type TimeRange } from "./lists.ts";
import type { TaskQuery } from "./tasks.ts";
import { type CallOptions, route, type Transport } from "./transport.ts";

export type TelemetryQuery = PageQuery & TimeRange & Omit<RollupQuery, keyof PageQuery | keyof TimeRange>;
export type CrashesQuery = PageQuery & Partial<Omit<CrashQuery, keyof PageQuery>>;

export interface AccountsQuery extends PageQuery {
  /** An id, or a part of a name or an email address. A page of a search can be short or empty and not be the last. */
  q?: string;
}

type AccountLister<Item, Query = PageQuery> = (id: string, query?: Query, options?: CallOptions) => List<Item>;

/** The operator's routes. The client's `apiKey` must be the admin token. */
export interface Admin {
  accounts: {
    create(request: AccountRequest, options?: CallOptions): Promise<CreatedAccount>;
    list: Lister<AccountSummary, AccountsQuery>;
    get(id: string, options?: CallOptions): Promise<Account>;
    update(id: string, changes: AccountPatch, options?: CallOptions): Promise<AccountSummary>;
    /** Adds credits once per `reference`. */
    addCredits(id: string, request: CreditRequest, options?: CallOptions): Promise<Credited>;
    /** A new key with every scope, for a customer who has lost theirs. */
    issueKey(id: string, options?: CallOptions): Promise<IssuedKey>;
    /** Takes credits once per `reference`. What the balance does not hold becomes the account's `owed`. */
    debit(id: string, request: DebitRequest, options?: CallOptions): Promise<Debited>;
    /** Cancels its tasks and closes its sessions. Call it again while the answer says `more`. */
    cancel(id: string, options?: CallOptions): Promise<Cancellation>;
    /** Erases all of its data but anonymous ledger totals. Until `erased`, that goes on in the background. */
    delete(id: string, options?: CallOptions): Promise<DeletedAccount>;
    tasks: AccountLister<TaskSummary, TaskQuery>;
    ledger: AccountLister<LedgerEntry>;
    usage: AccountLister<UsageItem, UsageQuery>;
    keys: AccountLister<Key>;
  };
  nodes: {
    create(request: NodeRequest, options?: CallOptions): Promise<CreatedNode>;
    list: Lister<ListedNode>;
    drain(id: string, options?: CallOptions): Promise<NodeInfo>;
    revoke(id: string, options?: CallOptions): Promise<NodeInfo>;
  };
  /** Tokens that can only register nodes, each in one pool. */
  enrolments: {
    create(request?: EnrolmentRequest, options?: CallOptions): Promise<CreatedEnrolment>;
    list: Lister<Enrolment>;
    /** With `nodes`, the nodes that it registered are revoked too. */
    revoke(id: string, options?: CallOptions & { nodes?: boolean }): Promise<RevokedEnrolment>;
  };
  pools: { list: Lister<ListedPool, Record<string, never>> };
  settings: {
    get(options?: CallOptions): Promise<Settings>;
    update(changes: SettingsPatch, options?: CallOptions): Promise<Settings>;
  };
  /** The database's size, with a warning once it runs short. */
  storage(options?: CallOptions): Promise<DatabaseStorage>;
  audit(query?: { accountId?: string }, options?: CallOptions): Promise<Audit>;
  /** Prometheus text. */
  metrics(options?: CallOptions): Promise<string>;
  telemetry: Lister<Rollup, TelemetryQuery>;
  crashes: Lister<CrashGroup, CrashesQuery>;
}

const accountPath = (id: string): string => route`/v1/admin/accounts/${id}`;

const accountLister =
  <Item, Query extends PageQuery>(http: Transport, name: string): AccountLister<Item, Query> =>
  (id, query, options) =>
    lister<Item, Query>(http, `${accountPath(id)}/${name}`)(query, options);

export const createAdmin = (http: Transport): Admin => ({
  accounts: {
    create: (body, options) => http.request("POST", "/v1/admin/accounts", { ...options, body }),
    list: lister(http, "/v1/admin/accounts"),
    get: async (id, options) => http.request("GET", accountPath(id), options),
    update: async (id, body, options) => http.request("PATCH", accountPath(id), { ...options, body, idempotent: true }),
    addCredits: async (id, body, options) =>
      http.request("POST", `${accountPath(id)}/credits`, { ...options, body, idempotent: true }),
    issueKey: async (id, options) => http.request("POST", `${accountPath(id)}/keys`, options),
    debit: async (id, body, options) =>
      http.request("POST", `${accountPath(id)}/debits`, { ...options, body, idempotent: true }),
    cancel: async (id, options) => http.request("POST", `${accountPath(id)}/cancel`, { ...options, idempotent: true }),
    delete: async (id, options) => http.request("DELETE", accountPath(id), { ...options, idempotent: true }),
    tasks: accountLister(http, "tasks"),
    ledger: accountLister(http, "ledger"),
    usage: accountLister(http, "usage"),
    keys: accountLister(http, "keys"),
  },
  nodes: {
    create: (body, options) => http.request("POST", "/v1/admin/nodes", { ...options, body }),
    list: lister(http, "/v1/admin/nodes"),
    drain: async (id, options) => http.request("POST", route`/v1/admin/nodes/${id}/drain`, options),
    revoke: async (id, options) =>
      http.request("DELETE", route`/v1/admin/nodes/${id}`, { ...options, idempotent: true }),
  },
  enrolments: {
    create: (body = {}, options) => http.request("POST", "/v1/admin/enrolments", { ...options, body }),
    list: lister(http, "/v1/admin/enrolments"),
    revoke: async (id, { nodes, ...options } = {}) =>
      http.request("DELETE", route`/v1/admin/enrolments/${id}`, { ...options, query: { nodes } }),
  },
  pools: { list: lister(http, "/v1/admin/pools") },
  settings: {
    get: (options) => http.request("GET", "/v1/admin/settings", options),
    update: (body, options) => http.request("PATCH", "/v1/admin/settings", { ...options, body, idempotent: true }),
  },
  storage: (options) => http.request("GET", "/v1/admin/storage", options),
  audit: (query, options) => http.request("GET", "/v1/admin/audit", { ...options, query }),
  metrics: (options) => http.request("GET", "/v1/admin/metrics", { ...options, as: "text" }),
  telemetry: lister(http, "/v1/admin/telemetry"),
  crashes: lister(http, "/v1/admin/crashes"),
});
