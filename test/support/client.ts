export interface Answer {
  status: number;
  headers: Headers;
  /** Parsed if it is JSON, else text. */
  // biome-ignore lint/suspicious/noExplicitAny: tests assert on answers of every shape
  body: any;
}

type HeaderMap = Record<string, string>;
export type Client = ReturnType<typeof createClient>;

/** Strings and bytes are sent as they are, any other body as JSON. */
export function createClient(url: string, token?: string) {
  async function send(method: string, path: string, body?: unknown, headers: HeaderMap = {}): Promise<Answer> {
    const response = await fetch(new URL(path, url), {
      method,
      headers: {
        ...(token && { authorization: `Bearer ${token}` }),
        ...(body !== undefined && { "content-type": "application/json" }),
        ...headers,
      },
      body: typeof body === "string" || body instanceof Uint8Array ? (body as BodyInit) : JSON.stringify(body),
      redirect: "manual",
    });
    const text = await response.text();
    const isJson = text !== "" && response.headers.get("content-type")?.includes("json");
    return { status: response.status, headers: response.headers, body: isJson ? JSON.parse(text) : text };
  }

  /** The task, once it has ended. */
  async function wait(id: string): Promise<Answer["body"]> {
    for (;;) {
      const task = bodyOf(await send("GET", `/v1/tasks/${id}?waitMs=60000`));
      if (task.status !== "queued" && task.status !== "running") return task;
    }
  }

  return {
    send,
    wait,
    get: (path: string, headers?: HeaderMap) => send("GET", path, undefined, headers),
    post: (path: string, body?: unknown, headers?: HeaderMap) => send("POST", path, body, headers),
    patch: (path: string, body?: unknown, headers?: HeaderMap) => send("PATCH", path, body, headers),
    delete: (path: string, headers?: HeaderMap) => send("DELETE", path, undefined, headers),
    /** Submits a task and gives it once it has ended. Throws if it is not accepted. */
    async run(task: object): Promise<Answer["body"]> {
      const answer = await send("POST", "/v1/tasks?waitMs=60000", task);
      return answer.status === 200 ? answer.body : wait(bodyOf(answer).id);
    },
  };
}

/** The body of an answer that must be a success. */
export function bodyOf({ status, body }: Answer): Answer["body"] {
  if (status >= 300) throw new Error(`The gateway answered ${status}: ${JSON.stringify(body)}`);
  return body;
}
