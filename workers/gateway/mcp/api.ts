import { type Bytes, concatBytes, fromUtf8 } from "../../../protocol/encoding.ts";
import type { CustomerContext, Endpoint } from "../http/endpoint.ts";
import { ApiError } from "../http/errors.ts";
import { validate } from "../http/validation.ts";

/** Elsewhere results are streamed. Here they are parsed, which takes several times their size in memory. */
const ANSWER_BYTES = 8 * 2 ** 20;

/** A task is paid for by now, so the caller must learn its id, with which its answer starts. */
function tooLargeToRead(start: Uint8Array): ApiError {
  const taskId = /^\{"id":"(\w+)"/.exec(fromUtf8(start.subarray(0, 200)))?.[1];
  const remedy = taskId ? `GET /v1/tasks/${taskId} has all of it.` : "The actions ran. Ask for less at once.";
  const limit = `${ANSWER_BYTES / 2 ** 20} MiB`;
  return new ApiError("result_too_large", `The result is over the ${limit} that a tool can read. ${remedy}`);
}

interface CallInput {
  params?: Record<string, string>;
  query?: object;
  body?: object;
}

/** The API's own endpoints, called for a customer whose key and rate this request has already checked. */
export class Api {
  readonly #context: CustomerContext;
  readonly #endpoints: readonly Endpoint[];

  constructor(context: CustomerContext, endpoints: readonly Endpoint[]) {
    // An Idempotency-Key that a client sets on its whole connection must not make one call stand for the next.
    this.#context = { ...context, request: new Request(context.url) };
    this.#endpoints = endpoints;
  }

  /** `name` is a method and a path as the endpoint declares them, such as `GET /v1/tasks/:id`. */
  async json<Answer>(name: string, input: CallInput): Promise<Answer> {
    const answer = await this.#call(name, input);
    return (answer instanceof Response ? JSON.parse(fromUtf8(await this.#read(answer))) : answer) as Answer;
  }

  async artifact(url: string): Promise<Bytes> {
    const [token = "", name = ""] = url.split("/").slice(-2);
    return this.#read((await this.#call("GET /v1/artifacts/:token/:name", { params: { token, name } })) as Response);
  }

  #call(name: string, { params = {}, query = {}, body }: CallInput): Promise<unknown> {
    const route = this.#endpoints.find(({ method, path }) => `${method} ${path}` === name);
    const isAllowed = route?.access === "open" || (Array.isArray(route?.access) && route.access.includes("run"));
    if (!route || !isAllowed) throw new Error(`${name} is not a route for a key with the scope run`);
    return route.handle({
      ...this.#context,
      params,
      query: route.query && validate(route.query, query),
      body: route.body && validate(route.body, body),
    });
  }

  async #read(response: Response): Promise<Bytes> {
    const chunks: Uint8Array[] = [];
    let length = 0;
    for await (const chunk of response.body ?? []) {
      chunks.push(chunk);
      length += chunk.length;
      if (length > ANSWER_BYTES) throw tooLargeToRead(chunks[0] as Uint8Array);
    }
    return concatBytes(chunks);
  }
}
