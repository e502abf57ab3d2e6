import { randomHex } from "../protocol/encoding.ts";
import { badResponse, ConnectionError, errorFrom, FoxgateError } from "./errors.ts";
import { DEFAULT_MAX_RETRIES, retryWaitMs } from "./retries.ts";
import { onAbort, sleep } from "./waiting.ts";

export interface ClientOptions {
  /** The gateway, such as `http://127.0.0.1:8787`. Default: FOXGATE_URL. */
  url?: string | URL;
  /** An API key, or the admin token for `admin`. Default: FOXGATE_API_KEY, unless `headers` has a key. */
  apiKey?: string;
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
  /** Sent with every request to the gateway. */
  headers?: Record<string, string>;
  /** Tries after the first, for each request. Default 8, which take about 30 s. */
  maxRetries?: number;
}

export interface CallOptions {
  signal?: AbortSignal;
  maxRetries?: number;
}

export interface CreateOptions extends CallOptions {
  /** Generated for each call unless given. Give your own to make a call safe to repeat from another process. */
  idempotencyKey?: string;
}

export type Method = "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
export type FileContent = string | Blob | ArrayBuffer | Uint8Array;

export interface RequestOptions extends CreateOptions {
  /** Undefined and null values are left out. A Date is sent in ISO 8601. */
  query?: object;
  /** Sent as JSON. */
  body?: unknown;
  /** Sent as it is, in place of `body`. */
  file?: FileContent;
  headers?: Record<string, string>;
  /** Whether it may be sent again when its answer is lost. Default: a GET, or a request with `idempotencyKey`. */
  idempotent?: boolean;
  /** How to read the answer. Default `json`. */
  as?: "json" | "text" | "bytes" | "response";
}

interface SendOptions extends RequestOptions {
  /** After an abort, how long a try that is under way may go on, so that the caller can undo what it made. */
  graceMs?: number;
  /** How long the gateway may rightly hold its answer. Until then, asking again does not count as a retry. */
  patienceMs?: number;
}

/** Under the 300 s after which Node's fetch gives up on an answer's headers. */
const HEADERS_TIMEOUT_MS = 240_000;
const TIMED_OUT = "timed out";
/** The requests that bulk reads leave in the account's bucket for its other work. */
const SPARE_REQUESTS = 20;

/** A path whose values cannot leave their segment. */
export function route(parts: TemplateStringsArray, ...values: string[]): string {
  const unfit = values.findIndex((value) => typeof value !== "string" || /^\.{0,2}$/.test(value));
  if (unfit >= 0) throw new TypeError(`${JSON.stringify(values[unfit])} is not an id.`);
  return String.raw(parts, ...values.map(encodeURIComponent));
}

export const withKey = <Options extends CreateOptions>(options: Options): Options => ({
  ...options,
  idempotencyKey: options.idempotencyKey ?? randomHex(16),
});

/** Browsers have no environment, and Deno may refuse to show its own. */
function setting(name: string): string | undefined {
  try {
    return (globalThis as { process?: { env: Record<string, string | undefined> } }).process?.env[name];
  } catch {
    return undefined;
  }
}

function baseUrl(given: string | URL = ""): string {
  const url = /^https?:\/\/[^/]/i.test(String(given).trim()) ? new URL(given) : null;
  if (!url || url.username || url.password) {
    throw new TypeError(
      "url must be the gateway's http or https URL, such as http://127.0.0.1:8787, without a login. Pass it, or set FOXGATE_URL.",
    );
  }
  return url.origin + url.pathname.replace(/\/+$/, "");
}

function queryString(query: object = {}): string {
  const text = new URLSearchParams(
    Object.entries(query)
      .filter(([, value]) => value !== undefined && value !== null)
      .map(([name, value]) => [name, value instanceof Date ? value.toISOString() : String(value)]),
  ).toString();
  return text && `?${text}`;
}

async function read(response: Response, as: RequestOptions["as"]): Promise<unknown> {
  if (as === "response") return response;
  if (as === "bytes") return new Uint8Array(await response.arrayBuffer());
  const text = await response.text();
  if (as === "text") return text;
  try {
    return response.status === 204 ? undefined : JSON.parse(text);
  } catch {
    throw badResponse(response);
  }
}

export class Transport {
  readonly url: string;
  // Private, so that logging a client does not print its key.
  readonly #headers: Headers;
  readonly #fetch: ClientOptions["fetch"];
  readonly #maxRetries: number;
  #rate = { perMinute: 0, remaining: Number.POSITIVE_INFINITY };

  constructor({ url, apiKey, fetch, headers, maxRetries = DEFAULT_MAX_RETRIES }: ClientOptions) {
    this.url = baseUrl(url ?? setting("FOXGATE_URL"));
    this.#fetch = fetch;
    this.#maxRetries = maxRetries;
    this.#headers = new Headers(headers);
    const hasKey = ["authorization", "x-api-key", "apikey"].some((name) => this.#headers.has(name));
    const key = (apiKey ?? (hasKey ? undefined : setting("FOXGATE_API_KEY")))?.trim();
    // Headers would refuse it too, but with the key in the message.
    if (key && /[^ -~]/.test(key)) throw new TypeError("apiKey holds a character that no key has. Copy it again.");
    if (key) this.#headers.set("authorization", `Bearer ${key}`);
  }

  async request<Answer>(method: Method, path: string, options: SendOptions = {}): Promise<Answer> {
    if (!path.startsWith("/")) throw new TypeError("path must start with /, as in /v1/account.");
    const headers = new Headers(this.#headers);
    const json = options.body === undefined ? undefined : JSON.stringify(options.body);
    if (json !== undefined) headers.set("content-type", "application/json");
    if (options.idempotencyKey !== undefined) headers.set("idempotency-key", options.idempotencyKey);
    for (const [name, value] of Object.entries(options.headers ?? {})) headers.set(name, value);
    const init = { method, headers, body: (options.file as BodyInit | undefined) ?? json };
    return this.send(this.url + path + queryString(options.query), init, options);
  }

  /** Sends exactly what it is given, so a signed URL gets no key. */
  async send<Answer>(url: string, init: RequestInit, options: SendOptions): Promise<Answer> {
    const { signal, maxRetries = this.#maxRetries, patienceMs = 0 } = options;
    const idempotent = options.idempotent ?? (init.method === "GET" || options.idempotencyKey !== undefined);
    const patientUntil = Date.now() + patienceMs;
    for (let retries = 0; ; ) {
      signal?.throwIfAborted();
      try {
        return (await this.#try(url, init, options)) as Answer;
      } catch (error) {
        signal?.throwIfAborted();
        if (error instanceof ConnectionError && error.reason === TIMED_OUT && Date.now() < patientUntil) continue;
        const waitMs = retries < maxRetries ? retryWaitMs(error, retries++, idempotent) : null;
        if (waitMs === null) throw error;
        await sleep(waitMs, signal);
      }
    }
  }

  /** Slows one of `readers` parallel loops to under the account's rate, once its bucket runs low. */
  async pace(readers: number, signal?: AbortSignal): Promise<void> {
    const { perMinute, remaining } = this.#rate;
    if (remaining < SPARE_REQUESTS) await sleep((readers * 75_000) / perMinute, signal);
  }

  async #try(url: string, init: RequestInit, { signal, graceMs = 0, as }: SendOptions): Promise<unknown> {
    const stop = new AbortController();
    const headersTimer = setTimeout(() => stop.abort(new Error(TIMED_OUT)), HEADERS_TIMEOUT_MS);
    let graceTimer: ReturnType<typeof setTimeout> | undefined;
    const stopListening = onAbort(signal, () => {
      graceTimer = setTimeout(() => stop.abort(signal?.reason), graceMs);
    });
    let isStreaming = false;
    try {
      // Called bare, as browsers and Workers demand. A followed redirect would turn a POST into a GET.
      const send = this.#fetch ?? fetch;
      const response = await send(url, { ...init, redirect: "manual", signal: stop.signal });
      clearTimeout(headersTimer);
      const perMinute = Number(response.headers.get("x-ratelimit-limit"));
      if (perMinute) this.#rate = { perMinute, remaining: Number(response.headers.get("x-ratelimit-remaining")) };
      if (!response.ok) throw await errorFrom(response);
      isStreaming = as === "response";
      return await read(response, as);
    } catch (error) {
      throw error instanceof FoxgateError ? error : new ConnectionError(new URL(url).origin, error);
    } finally {
      clearTimeout(headersTimer);
      clearTimeout(graceTimer);
      if (!isStreaming) stopListening();
    }
  }
}
