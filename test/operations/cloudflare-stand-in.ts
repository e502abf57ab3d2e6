import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { DatabaseSync } from "node:sqlite";
import { buffer } from "node:stream/consumers";

class Refusal extends Error {
  status;
  code;

  constructor(status, code, message) {
    super(message);
    this.status = status;
    this.code = code;
  }
}

function copyOfDatabase({ name, sqlite: original }) {
  const sqlite = new DatabaseSync(":memory:");
  sqlite.deserialize(original.serialize());
  return { name, sqlite };
}

/**
 * As much of Cloudflare's API as the real wrangler needs to deploy. D1 is SQLite in memory. The account starts empty,
 * or as a copy of another stand-in's.
 */
export async function startCloudflare(original?) {
  const databases = new Map([...(original?.databases ?? [])].map(([id, database]) => [id, copyOfDatabase(database)]));
  const buckets = new Set(original?.buckets);
  const workers = new Map(structuredClone(original?.workers));
  const requests: string[] = [];
  const unknown: string[] = [];
  /** Requests that match get an error, before they take effect or after, or no answer. */
  const faults: { before?: RegExp; after?: RegExp; stall?: RegExp } = {};
  const hooks: { secretsChanged?(secrets: Record<string, string>): Promise<void> } = {};

  function worker(name) {
    if (!workers.has(name)) throw new Refusal(404, 10007, "This Worker does not exist on your account.");
    return workers.get(name);
  }

  async function upload(name, request: Request) {
    const form = await request.formData();
    const metadata = JSON.parse(String(form.get("metadata")));
    const earlier = workers.get(name);
    const ofType = (type) => metadata.bindings.filter((binding) => binding.type === type);
    const texts = (type) => Object.fromEntries(ofType(type).map((binding) => [binding.name, binding.text]));
    for (const { service } of ofType("service")) worker(service);
    for (const { database_id } of ofType("d1"))
      if (!databases.has(database_id)) throw new Refusal(400, 10181, "No such database");
    for (const { bucket_name } of ofType("r2_bucket")) {
      if (!buckets.has(bucket_name)) throw new Refusal(400, 10085, "No such bucket");
    }
    workers.set(name, {
      ...earlier,
      metadata,
      code: await (form.get(metadata.main_module) as File).text(),
      vars: texts("plain_text"),
      secrets: { ...(metadata.keep_bindings?.includes("secret_text") && earlier?.secrets), ...texts("secret_text") },
      migration_tag: metadata.migrations?.new_tag ?? earlier?.migration_tag,
    });
    return { id: randomUUID(), deployment_id: randomUUID(), startup_time_ms: 1, resources: { script: { etag: "1" } } };
  }

  function query(id, sql) {
    const { sqlite } = databases.get(id);
    const results = /^\s*select/i.test(sql) ? sqlite.prepare(sql).all() : (sqlite.exec(sql) ?? []);
    return [{ results, success: true, meta: { duration: 1 } }];
  }

  const script = (name) => ({ id: name, tag: name, migration_tag: worker(name).migration_tag });
  const listed = () => [...databases].map(([uuid, { name }]) => ({ uuid, name }));
  const routes = {
    "GET /d1/database": listed,
    "POST /d1/database": async (_, request) => {
      const { name } = await request.json();
      const uuid = randomUUID();
      databases.set(uuid, { name, sqlite: new DatabaseSync(":memory:") });
      return { uuid, name };
    },
    "GET /d1/database/*": (wanted) => listed().find(({ uuid, name }) => [uuid, name].includes(wanted)),
    "POST /d1/database/*/query": async (id, request) => query(id, (await request.json()).sql),
    "POST /r2/buckets": async (_, request) => {
      const { name } = await request.json();
      if (buckets.has(name)) throw new Refusal(409, 10004, "The bucket already exists, and you own it.");
      buckets.add(name);
      return { name };
    },
    "GET /r2/buckets/*": (name) => ({ name }),
    "GET /workers/subdomain": () => ({ subdomain: "stand-in" }),
    "GET /workers/workers/*": (name) => ({
      subdomain: { enabled: worker(name).enabled ?? false, previews_enabled: false },
    }),
    "GET /workers/scripts": () => [...workers.keys()].map(script),
    "GET /workers/services/*": (name) => ({ default_environment: { environment: "production", script: script(name) } }),
    "PUT /workers/scripts/*": upload,
    "POST /workers/scripts/*/versions": upload,
    "GET /workers/scripts/*/deployments": (name) => worker(name) && { deployments: [] },
    "POST /workers/scripts/*/deployments": () => ({ id: randomUUID() }),
    "PATCH /workers/scripts/*/script-settings": () => ({}),
    "GET /workers/scripts/*/settings": (name) => ({ bindings: worker(name).metadata.bindings }),
    "GET /workers/scripts/*/secrets": (name) =>
      Object.keys(worker(name).secrets).map((secret) => ({ name: secret, type: "secret_text" })),
    "PATCH /workers/scripts/*/secrets-bulk": async (name, request) => {
      const { secrets } = worker(name);
      for (const [secret, value] of Object.entries((await request.json()).secrets)) {
        if (value === null) delete secrets[secret];
        else secrets[secret] = value.text;
      }
      await hooks.secretsChanged?.(secrets);
      return {};
    },
    "POST /workers/scripts/*/assets-upload-session": () => ({ jwt: "complete", buckets: [] }),
    "GET /workers/scripts/*/subdomain": (name) => ({ enabled: worker(name).enabled ?? false, previews_enabled: false }),
    "POST /workers/scripts/*/subdomain": async (name, request) => {
      const body = await request.json();
      worker(name).enabled = body.enabled;
      return body;
    },
  };

  async function answer(line: string, request: Request) {
    const fault = new Refusal(400, 10013, "An unknown error has occurred.");
    if (faults.before?.test(line)) throw fault;
    for (const [route, handle] of Object.entries(routes)) {
      const match = new RegExp(`^${route.replace("*", "([^/]+)")}$`).exec(line);
      if (!match) continue;
      const result = await handle(match[1], request);
      if (faults.after?.test(line)) throw fault;
      return result;
    }
    unknown.push(line);
    throw new Refusal(404, 7003, `The stand-in has no route for ${line}`);
  }

  const server = createServer(async (incoming, response) => {
    const url = new URL(incoming.url as string, "http://127.0.0.1");
    const line = `${incoming.method} ${url.pathname.replace(/^\/accounts\/\w+/, "")}`;
    const body = await buffer(incoming);
    const headers = { "content-type": incoming.headers["content-type"] ?? "" };
    requests.push(line);
    if (faults.stall?.test(line)) return;
    response.setHeader("content-type", "application/json");
    try {
      const result = await answer(line, new Request(url, { method: "POST", headers, body }));
      response.end(JSON.stringify({ success: true, errors: [], messages: [], result }));
    } catch ({ status = 400, code = 1, message }) {
      response.writeHead(status).end(JSON.stringify({ success: false, errors: [{ code, message }], result: null }));
    }
  });
  server.on("connect", (request, socket) => {
    requests.push(`CONNECT ${request.url}`);
    unknown.push(`CONNECT ${request.url}`);
    socket.destroy();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

  return {
    databases,
    buckets,
    workers,
    requests,
    unknown,
    faults,
    hooks,
    /** It is also wrangler's proxy, so that a call to any other host ends here and is noticed. */
    env: {
      CLOUDFLARE_API_BASE_URL: url,
      CLOUDFLARE_API_TOKEN: "stand-in",
      CLOUDFLARE_ACCOUNT_ID: "0".repeat(32),
      ...Object.fromEntries(["https_proxy", "HTTPS_PROXY", "http_proxy", "HTTP_PROXY"].map((name) => [name, url])),
      no_proxy: "127.0.0.1",
      NO_PROXY: "127.0.0.1",
    },
    stop: () => server.close().closeAllConnections(),
  };
}
