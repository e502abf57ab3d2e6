import type { Action, ActionResult, ActionType } from "../protocol/actions.ts";
import { LIMITS } from "../protocol/limits.ts";
import { ACTION_TYPES } from "../protocol/names.ts";
import type { Session, SessionRequest } from "../protocol/sessions.ts";
import { type ActionMethods, readCall } from "./action-methods.ts";
import { ActionError } from "./errors.ts";
import { type List, lister, type PageQuery } from "./lists.ts";
import type { ActionResults } from "./task-types.ts";
import { UNDO_MS, undo } from "./tasks.ts";
import { type CallOptions, type CreateOptions, route, type Transport, withKey } from "./transport.ts";

export interface SessionQuery extends PageQuery {
  status?: Session["status"];
}

export interface ActOptions extends CreateOptions {
  /** Default true: the actions after a failed one are not run. */
  stopOnError?: boolean;
}

export interface BrowserSession extends ActionMethods, AsyncDisposable {
  readonly id: string;
  readonly liveUrl: string | null;
  /** The session as it was when opened, and once closed, as it ended. */
  readonly info: Session;
  /** Runs several actions in one request. A failed action is a result, not an exception. */
  act<const Actions extends readonly Action[]>(actions: Actions, options?: ActOptions): Promise<ActionResults<Actions>>;
  close(options?: CallOptions): Promise<Session>;
}

/** Compilers fall back on the registered symbol where the runtime has no `await using`. */
const DISPOSE: typeof Symbol.asyncDispose = Symbol.asyncDispose ?? Symbol.for("Symbol.asyncDispose");

const longestRunMs = (actions: readonly Action[]): number =>
  actions.reduce(
    (sum, action) => sum + (action.timeoutMs ?? 30_000) + (action.type === "wait" ? action.ms : 0),
    LIMITS.timeoutMs as number,
  );

export class Sessions {
  readonly #http: Transport;

  constructor(http: Transport) {
    this.#http = http;
  }

  /** Opens a browser, which is charged by the minute until it is closed. */
  async create(request: SessionRequest = {}, options: CreateOptions = {}): Promise<BrowserSession> {
    const sending = { ...withKey(options), body: request, graceMs: UNDO_MS };
    const info = await this.#http.request<Session>("POST", "/v1/sessions", sending);
    if (!options.signal?.aborted) return this.#drive(info);
    await undo((soon) => this.close(info.id, soon));
    throw options.signal.reason;
  }

  /** Drives a session that was opened elsewhere. */
  async attach(id: string, options?: CallOptions): Promise<BrowserSession> {
    return this.#drive(await this.get(id, options));
  }

  async get(id: string, options?: CallOptions): Promise<Session> {
    return this.#http.request("GET", route`/v1/sessions/${id}`, options);
  }

  list(query?: SessionQuery, options?: CallOptions): List<Session> {
    return lister<Session, SessionQuery>(this.#http, "/v1/sessions")(query, options);
  }

  /** Aborting stops the wait, not the actions. */
  async act<const Actions extends readonly Action[]>(
    id: string,
    actions: Actions,
    { stopOnError, ...options }: ActOptions = {},
  ): Promise<ActionResults<Actions>> {
    const sending = { ...withKey(options), body: { actions, stopOnError }, patienceMs: longestRunMs(actions) };
    const path = route`/v1/sessions/${id}/actions`;
    return (await this.#http.request<{ results: ActionResults<Actions> }>("POST", path, sending)).results;
  }

  /** Answers once the profile is saved and the charge is final. */
  async close(id: string, options?: CallOptions): Promise<Session> {
    return this.#http.request("DELETE", route`/v1/sessions/${id}`, { ...options, idempotent: true });
  }

  #drive(info: Session): BrowserSession {
    const methodFor =
      (type: ActionType) =>
      async (...given: unknown[]) => {
        const [action, options] = readCall(type, given);
        const [result]: [ActionResult] = await this.act(info.id, [action], options);
        if (!result.ok) throw new ActionError(result.error);
        return result.value;
      };
    const session = {
      ...(Object.fromEntries(ACTION_TYPES.map((type) => [type, methodFor(type)])) as ActionMethods),
      id: info.id,
      liveUrl: info.liveUrl,
      info,
      act: ((actions, options) => this.act(info.id, actions, options)) as BrowserSession["act"],
      close: async (options?: CallOptions): Promise<Session> => {
        if (session.info.status === "open") session.info = await this.close(info.id, options);
        return session.info;
      },
      [DISPOSE]: async (): Promise<void> => void (await session.close()),
    };
    return session;
  }
}
