import type { Browser, BrowserContext } from "playwright-core";
import { ignore } from "../../support/waiting.ts";
import type { DevTools } from "./devtools.ts";
import { implOf, MissingInternalsError } from "./impl.ts";
import { filterPipe, type PageEvent } from "./pipe-filter.ts";

/** Chromium says why a renderer died just after it says that it did. */
const CAUSE_WAIT_MS = 100;

export interface Session extends DevTools {
  off<Event>(name: string, listener: (event: Event) => void): void;
}

interface Message {
  method?: string;
  result?: object;
  sessionId?: string;
  params: {
    sessionId: string;
    targetId: string;
    targetInfo: { targetId: string; type: string; browserContextId?: string };
    requestId: string;
    status: string;
  };
}

interface BrowserImpl {
  options: { browserProcess: { process?: { pid?: number } }; downloadsPath: string };
  _downloads: Map<string, unknown>;
  _contexts: Map<string, unknown>;
  _session: Session;
  _connection: {
    _sessions: Map<string, Session>;
    _transport: { _dispatch(chunk: Buffer): void; onmessage?(message: Message): void };
  };
}

interface ContextImpl {
  _browserContextId: string;
  _origins: Set<string>;
  possiblyUninitializedPages(): { isStorageStatePage: boolean }[];
}

export const leaderOf = (browser: Browser): number | undefined =>
  implOf<BrowserImpl>(browser).options.browserProcess.process?.pid;

export const contextIdOf = (context: BrowserContext): string => implOf<ContextImpl>(context)._browserContextId;

/** Of every document that the context has shown. */
export const visitedOrigins = (context: BrowserContext): string[] => [...implOf<ContextImpl>(context)._origins];

/** With those that wait for their first answer, and without the hidden one that saves a profile. */
export const countTabs = (context: BrowserContext): number =>
  implOf<ContextImpl>(context)
    .possiblyUninitializedPages()
    .filter((page) => !page.isStorageStatePage).length;

export interface TargetListener {
  /** The event is dropped unless this gives true. */
  onPageEvent(contextId: string, event: PageEvent): boolean;
  onProcess(contextId: string, pid: number): void;
  /** `status` is Chromium's: `crashed`, `oom` or `killed`, say. Only after `reportCrashes`. */
  onCrash(contextId: string, status: string): void;
  /** A file that no tab has claimed, so that nobody will read or delete it. */
  onStrayFile(folder: string, name: string): void;
}

/** Chromium's tabs, frames and workers by context. It listens to what Playwright is told anyway. */
export class ChromiumTargets {
  readonly #browser: BrowserImpl;
  readonly #listener: TargetListener;
  readonly #sessions = new Map<string, { contextId: string; targetId: string; type: string }>();
  /** The context of each target. */
  readonly #contexts = new Map<string, string>();
  #crashReports: Promise<unknown> | undefined;

  constructor(browser: Browser, listener: TargetListener) {
    this.#browser = implOf<BrowserImpl>(browser);
    this.#listener = listener;
    const transport = this.#browser._connection._transport;
    const dispatch = transport.onmessage;
    if (!dispatch || !transport._dispatch) throw new MissingInternalsError(["PipeTransport._dispatch"]);
    transport._dispatch = filterPipe(transport._dispatch.bind(transport), (event) => {
      const session = this.#sessions.get(event.sessionId);
      return !session || listener.onPageEvent(session.contextId, event);
    });
    // A death is held back until its cause is known, but never behind an answer that would then seem whole.
    const deaths: Message[] = [];
    const tellDeaths = (): void => {
      for (const death of deaths.splice(0)) dispatch(death);
    };
    transport.onmessage = (message) => {
      this.#note(message);
      if (this.#crashReports && message.method === "Inspector.targetCrashed") {
        deaths.push(message);
        setTimeout(tellDeaths, CAUSE_WAIT_MS);
        return;
      }
      if (message.result) tellDeaths();
      dispatch(message);
    };
    this.#cancelStrayDownloads();
  }

  contextOf(targetId: string): string | undefined {
    return this.#contexts.get(targetId);
  }

  /** `types` are those of targets: `page`, `iframe`, `worker` and `service_worker`. */
  sessionsOf(contextId: string, ...types: string[]): Session[] {
    return [...this.#sessions].flatMap(([id, session]) => {
      const isWanted = session.contextId === contextId && types.includes(session.type);
      return (isWanted && this.#browser._connection._sessions.get(id)) || [];
    });
  }

  /** It adds events to every navigation, so it waits until there is a reason. */
  reportCrashes(): Promise<unknown> {
    this.#crashReports ??= this.#browser._session.send("Target.setDiscoverTargets", { discover: true }).catch(ignore);
    return this.#crashReports;
  }

  forget(contextId: string): void {
    for (const [id, session] of this.#sessions) if (session.contextId === contextId) this.#sessions.delete(id);
    for (const [id, owner] of this.#contexts) if (owner === contextId) this.#contexts.delete(id);
  }

  #note({ method, params, sessionId = "" }: Message): void {
    if (method === "Network.requestWillBeSent") {
      // A renderer numbers its requests after its own pid.
      const pid = Number(/^(\d+)\.\d+$/.exec(params.requestId)?.[1]);
      const session = this.#sessions.get(sessionId);
      if (pid && session) this.#listener.onProcess(session.contextId, pid);
    } else if (method === "Target.attachedToTarget") {
      const { targetId, type, browserContextId } = params.targetInfo;
      const contextId = browserContextId ?? this.#sessions.get(sessionId)?.contextId;
      if (!contextId || !this.#browser._contexts.has(contextId)) return;
      // A second session on a target is somebody's own, and gets no page events.
      if (this.#contexts.has(targetId) && type === "page") return;
      this.#sessions.set(params.sessionId, { contextId, targetId, type });
      this.#contexts.set(targetId, contextId);
    } else if (method === "Target.detachedFromTarget") {
      const session = this.#sessions.get(params.sessionId);
      this.#sessions.delete(params.sessionId);
      // Playwright lets go of these while they run.
      if (session && !session.type.endsWith("_worker")) this.#contexts.delete(session.targetId);
    } else if (method === "Target.targetCrashed") {
      const contextId = this.#contexts.get(params.targetId);
      if (contextId) this.#listener.onCrash(contextId, params.status);
    }
  }

  /** Playwright ignores a download whose frame has gone, and Chromium does not say whose it is. */
  #cancelStrayDownloads(): void {
    const { _session: root, _downloads: claimed, _contexts: contexts, options } = this.#browser;
    const strays = new Set<string>();
    root.on<{ guid: string }>("Browser.downloadWillBegin", ({ guid }) => {
      if (claimed.has(guid)) return;
      strays.add(guid);
      for (const browserContextId of contexts.keys())
        root.send("Browser.cancelDownload", { guid, browserContextId }).catch(ignore);
    });
    root.on<{ guid: string; state: string }>("Browser.downloadProgress", ({ guid, state }) => {
      if (state !== "inProgress" && strays.delete(guid)) this.#listener.onStrayFile(options.downloadsPath, guid);
    });
  }
}
