import type { LedgerEntry, UsageItem } from "../protocol/accounts.ts";
import type { Action } from "../protocol/actions.ts";
import type { Bytes } from "../protocol/encoding.ts";
import type { OutputName } from "../protocol/outputs.ts";
import type { ExtractRules } from "../protocol/page-options.ts";
import { Keys, OwnAccount, type UsageQuery } from "./account.ts";
import { type Admin, createAdmin } from "./admin.ts";
import { Batches } from "./batches.ts";
import { type Lister, lister } from "./lists.ts";
import { Profiles, Proxies } from "./profiles.ts";
import { Sessions } from "./sessions.ts";
import type { EndedTask, ResultOf, TaskInput } from "./task-types.ts";
import { type RunOptions, runTask, Tasks } from "./tasks.ts";
import { type CallOptions, type ClientOptions, type Method, type RequestOptions, Transport } from "./transport.ts";
import { Webhooks } from "./webhooks.ts";

export class Foxgate {
  /** The gateway's URL, without a trailing slash. */
  readonly url: string;
  readonly tasks: Tasks;
  readonly batches: Batches;
  readonly sessions: Sessions;
  readonly profiles: Profiles;
  readonly proxies: Proxies;
  readonly keys: Keys;
  readonly webhooks: Webhooks;
  readonly account: OwnAccount;
  readonly usage: Lister<UsageItem, UsageQuery>;
  readonly ledger: Lister<LedgerEntry>;
  readonly admin: Admin;
  readonly #http: Transport;

  constructor(options: ClientOptions = {}) {
    // Otherwise a key or a URL passed alone would be dropped for the environment's.
    if (typeof options !== "object" || options instanceof URL) throw new TypeError("Pass { url, apiKey }.");
    const http = new Transport(options);
    this.#http = http;
    this.url = http.url;
    this.tasks = new Tasks(http);
    this.batches = new Batches(http);
    this.sessions = new Sessions(http);
    this.profiles = new Profiles(http);
    this.proxies = new Proxies(http);
    this.keys = new Keys(http);
    this.webhooks = new Webhooks(http);
    this.account = new OwnAccount(http);
    this.usage = lister(http, "/v1/usage");
    this.ledger = lister(http, "/v1/ledger");
    this.admin = createAdmin(http);
  }

  /** Runs a task to its end. A task that fails resolves too, with `error`; only a refused request rejects. */
  run<
    Output extends OutputName = "html",
    const Rules extends ExtractRules | undefined = undefined,
    const Actions extends readonly Action[] | undefined = undefined,
  >(
    request: TaskInput<Output, Rules, Actions>,
    options: RunOptions = {},
  ): Promise<EndedTask<ResultOf<Output, Rules, Actions>>> {
    return runTask(this.#http, request, options) as Promise<EndedTask<ResultOf<Output, Rules, Actions>>>;
  }

  /** The bytes of a screenshot, a PDF or any other artifact. Its URL is signed, so no key is sent. */
  download(artifact: { url: string }, options?: CallOptions): Promise<Bytes> {
    return this.#http.send(artifact.url, { method: "GET" }, { ...options, as: "bytes" });
  }

  /** Calls any route, with this client's key, errors and retries. */
  request(method: Method, path: string, options: RequestOptions & { as: "text" }): Promise<string>;
  request(method: Method, path: string, options: RequestOptions & { as: "bytes" }): Promise<Bytes>;
  request(method: Method, path: string, options: RequestOptions & { as: "response" }): Promise<Response>;
  request<Answer = unknown>(method: Method, path: string, options?: RequestOptions): Promise<Answer>;
  request(method: Method, path: string, options?: RequestOptions): Promise<unknown> {
    return this.#http.request(method, path, options);
  }
}
