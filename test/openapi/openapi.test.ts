import { readFileSync } from "node:fs";
import { Validator } from "@seriousme/openapi-schema-validator";
import { afterAll, beforeAll, expect, test } from "vitest";
import { FAILURE_CODES, REQUEST_ERRORS } from "../../protocol/errors.ts";
import { DASHBOARD_HEADER } from "../../protocol/sign-in.ts";
import { type Client, type Site, type Stack, startSite, startStack, until } from "../support/index.ts";
import { type Contract, exampleOf, loadContract } from "./contract.ts";
import { routerRoutes } from "./router-routes.ts";

const endpoints = await routerRoutes();
const EXAMPLES = Object.fromEntries(endpoints.flatMap((one) => (one.example ? [[one.operationId, one.example]] : [])));
const PAGE = `<title>Foxes</title><h1>Foxes</h1><a href="/next">Next</a><img src="/fox.png" alt="A fox">`;
const manual = (name: string) => readFileSync(new URL(`../../docs/${name}.md`, import.meta.url), "utf8");
const nameOf = ({ method, path }) => `${method} ${path.replace(/\{(\w+)\}/g, ":$1")}`;

let stack: Stack;
let site: Site;
let contract: Contract;
const succeeded = new Set<string>();

beforeAll(async () => {
  site = await startSite({
    "/loop": { status: 302, headers: { location: "/loop" } },
    "*": { headers: { "set-cookie": "a=1" }, body: PAGE },
  });
  stack = await startStack({ allow: site.host });
  contract = await loadContract(stack.url);
});
afterAll(() => Promise.all([stack?.stop(), site?.stop()]));

/** Sends `METHOD /path`, and checks the answer against the document. */
const checked =
  (client: Client) => async (request: string, body?: unknown, status?: number, headers?: Record<string, string>) => {
    const [method, target] = request.split(" ") as [string, string];
    const operation = contract.operationAt(method, target);
    const answer = await client.send(method, target, body, headers);
    expect.soft(contract.problems(operation, answer), request).toEqual([]);
    if (status) expect(answer.status, `${request}: ${JSON.stringify(answer.body)}`).toBe(status);
    else expect(answer.status, `${request}: ${JSON.stringify(answer.body)}`).toBeLessThan(300);
    if (!operation.responses[answer.status]?.$ref) succeeded.add(operation.operationId);
    return answer.body;
  };

test("the document is valid OpenAPI 3.1, and names the gateway that served it", async () => {
  const validator = new Validator();
  expect(await validator.validate(structuredClone(contract.document))).toEqual({ valid: true });
  expect(validator.version).toBe("3.1");
  expect(() => validator.resolveRefs()).not.toThrow();
  expect(contract.document.servers).toEqual([{ url: stack.url }]);
  expect(Object.keys(contract.document.components.schemas).filter((name) => !/^[A-Z]\w+$/.test(name))).toEqual([]);
});

test("it lists every route of the router but the nodes', each under an id of its own", () => {
  const routes = endpoints.filter(({ path }) => !path.startsWith("/internal/")).map(nameOf);
  expect(contract.operations.map(nameOf).sort()).toEqual([...routes, "GET /docs"].sort());
  const ids = contract.operations.map(({ operationId }) => operationId);
  expect(ids.filter((id, at) => ids.indexOf(id) !== at || !/^[a-z]+[A-Z]\w+$/.test(id))).toEqual([]);
  expect(ids).toEqual(expect.arrayContaining(["createTask", "listTasks", "getBatch", "rotateKey", "adminDrainNode"]));
});

test("the guide's table has the same routes as the document", () => {
  const rows = [...manual("api").matchAll(/`((?:[A-Z]+,? )+)(\/[^`]*)`/g)].filter(({ input, index }) =>
    input.slice(input.lastIndexOf("\n", index) + 1).startsWith("|"),
  );
  const listed = rows.flatMap(([, methods, path]) => methods.match(/[A-Z]+/g).map((method) => `${method} ${path}`));
  expect([...new Set(listed)].sort()).toEqual(contract.operations.map(nameOf).sort());
});

test("the errors page has every code of the catalogue, under its status", () => {
  const [, refusals, failures] = manual("errors").split(/^## (?:Refused requests|Failed tasks and actions)$/m);
  const statuses = [...refusals.matchAll(/^\| `(\w+)` \| (\d+) \| .+ \| .+ \|$/gm)];
  expect(Object.fromEntries(statuses.map(([, code, status]) => [code, Number(status)]))).toEqual(REQUEST_ERRORS);
  const codes = [...failures.matchAll(/^\| `(\w+)` \| .+ \| .+ \|$/gm)].map(([, code]) => code);
  expect(codes.sort()).toEqual([...FAILURE_CODES].sort());
});

test("each example is a request that both the document and the gateway accept", () => {
  const withExample = contract.operations.filter(exampleOf);
  expect(withExample.length).toBeGreaterThanOrEqual(19);
  expect(withExample.map(({ operationId }) => operationId).sort()).toEqual(Object.keys(EXAMPLES).sort());
  for (const operation of withExample) {
    const route = endpoints.find((one) => one.operationId === operation.operationId);
    expect(contract.requestProblems(operation, exampleOf(operation)), operation.operationId).toEqual([]);
    expect(route?.body?.safeParse(exampleOf(operation)).error, operation.operationId).toBeUndefined();
  }
});

test("the document refuses a mistyped field in a batch, and an answer that has changed shape", async () => {
  const batch = contract.operationAt("POST", "/v1/batches");
  expect(contract.requestProblems(batch, { tasks: [{ porxy: "a:1" }] }).join()).toContain("porxy");
  const answer = await stack.client().get("/health");
  const health = contract.operationAt("GET", "/health");
  expect(contract.problems(health, { ...answer, body: { ok: true, extra: 1 } }).join()).toContain("extra");
  expect(contract.problems(health, { ...answer, status: 418 }).join()).toContain("418");
});

test("answers about tasks, batches and webhooks match it", async () => {
  const api = checked(await stack.createAccount());
  const hook = await api("POST /v1/webhooks", { url: `${site.url}/hook` });
  const outputs = ["html", "text", "markdown", "links", "images", "meta", "cookies", "body"];
  const extras = { extract: { heading: "h1" }, metadata: { order: 7 } };
  await api("POST /v1/tasks?waitMs=60000", { url: site.url, mode: "http", outputs, ...extras }, 200);
  const inBrowser = {
    outputs: [...outputs, "snapshot", "screenshot", "console", "network"],
    actions: [{ type: "title" }],
    ...extras,
  };
  const task = await api("POST /v1/tasks?waitMs=60000", { url: site.url, ...inBrowser }, 200);
  expect(task.error).toBeNull();
  await api(`GET ${task.result.screenshot.url}`);
  await api(`GET /v1/tasks/${task.id}`);
  await api(`GET /v1/tasks/${task.id}/request`);
  await api(`POST /v1/tasks/${task.id}/rerun?waitMs=60000`, undefined, 200);
  await api(`DELETE /v1/tasks/${task.id}`);
  await api(`DELETE /v1/tasks/${task.id}?purge=true`);
  await api(`GET /v1/tasks/${task.id}/request`, undefined, 410);
  await api(`POST /v1/tasks/${task.id}/rerun`, undefined, 410);
  await api(`GET /v1/tasks/${task.id}`, undefined, 410);
  await api(`GET ${task.result.screenshot.url}`, undefined, 410);
  const failing = { url: site.url, timeoutMs: 200, waitFor: { selectors: ["#never"] } };
  expect((await api("POST /v1/tasks?waitMs=60000", failing, 200)).status).toBe("failed");

  const batch = await api("POST /v1/batches", { tasks: [{ url: site.url }] }, 202);
  await api(`GET /v1/batches/${batch.id}`);
  await api(`DELETE /v1/batches/${batch.id}`);
  for (const list of ["tasks", `tasks?q=${batch.id}`, "tasks?format=csv", "batches", "usage", "ledger", "webhooks"])
    await api(`GET /v1/${list}`);
  const deliveries = `/v1/webhooks/${hook.id}/deliveries`;
  const delivery = await until(async () => (await api(`GET ${deliveries}`)).items[0]);
  await api(`POST ${deliveries}/${delivery.id}/redeliver`);
  await api(`POST /v1/webhooks/${hook.id}/rotate`);
  await api(`DELETE /v1/webhooks/${hook.id}`);
});

test("answers about profiles, sessions and the live view match it", async () => {
  const owner = await stack.createAccount();
  const api = checked(owner);
  const { id } = await api("POST /v1/profiles", EXAMPLES.createProfile);
  const profile = `/v1/profiles/${id}`;
  await api(`PATCH ${profile}`, EXAMPLES.updateProfile);
  await api(`POST ${profile}/cookies`, "site.example\tFALSE\t/\tFALSE\t0\tname\tvalue\nnot a cookie");

  const session = await api("POST /v1/sessions", { url: site.url, profile: id });
  await api("POST /v1/sessions", { profile: id }, 409);
  await api(`GET /v1/sessions/${session.id}`);
  const actions = [{ type: "snapshot" }, { type: "evaluate", script: "nothing.here" }];
  await api(`POST /v1/sessions/${session.id}/actions`, { actions });
  await api(`GET ${session.liveUrl}`);
  await api(`GET ${session.liveUrl}/frame`);
  await api(`POST ${session.liveUrl}/input`, EXAMPLES.sendLiveInput);
  await api("GET /live/files/live.browser.css");
  await api("GET /v1/sessions");
  await api(`DELETE /v1/sessions/${session.id}`);
  await api(`POST /v1/sessions/${session.id}/actions`, { actions }, 410);
  await api("POST /v1/sessions", { url: `${site.url}/loop` }, 502);

  for (const part of ["", "/state", "/summary", "/export"]) await api(`GET ${profile}${part}`);
  await api("GET /v1/profiles");
  await api(`POST ${profile}/identity`);
  // The fixture is no proxy, so the check's answer is a failure.
  await api("POST /v1/proxies/check", { proxy: site.host });
  await api(`PATCH ${profile}`, { proxies: [site.host] });
  await api(`POST ${profile}/proxies/check`, {});
  const zip = await fetch(`${stack.url}${profile}/export`, { headers: { "x-api-key": owner.key } });
  await api(`DELETE ${profile}/state`);
  await api(`DELETE ${profile}`);
  const copy = await api("POST /v1/profiles/import", await zip.bytes());
  await api("POST /v1/profiles/delete", { ids: [copy.id, id] });
});

test("answers about accounts, keys, nodes and reports match it", async () => {
  const admin = checked(stack.admin);
  const account = await admin("POST /v1/admin/accounts", EXAMPLES.adminCreateAccount);
  await admin(`GET /v1/admin/accounts/${account.id}`);
  await admin(`PATCH /v1/admin/accounts/${account.id}`, EXAMPLES.adminUpdateAccount);
  await admin(`POST /v1/admin/accounts/${account.id}/credits`, EXAMPLES.adminAddCredits);
  await admin(`POST /v1/admin/accounts/${account.id}/keys`);
  await admin(`POST /v1/admin/accounts/${account.id}/debits`, { amount: 1_000_000, reference: "chargeback" });
  await admin(`POST /v1/admin/accounts/${account.id}/cancel`);
  for (const list of ["tasks", "ledger", "usage", "keys"]) await admin(`GET /v1/admin/accounts/${account.id}/${list}`);
  await admin(`DELETE /v1/admin/accounts/${(await stack.createAccount()).id}`);
  const enrolment = await admin("POST /v1/admin/enrolments", EXAMPLES.adminCreateEnrolment);
  const enrolling = checked(stack.client(enrolment.token));
  await enrolling("POST /v1/admin/nodes", { name: "Elsewhere", pool: "other" }, 403);
  const node = await enrolling("POST /v1/admin/nodes", EXAMPLES.adminCreateNode);
  await admin("GET /v1/admin/enrolments");
  await admin(`DELETE /v1/admin/enrolments/${enrolment.id}`);
  await admin(`POST /v1/admin/nodes/${node.id}/drain`);
  await admin(`DELETE /v1/admin/nodes/${node.id}`);
  await admin("PATCH /v1/admin/settings", EXAMPLES.adminUpdateSettings);

  const anyone = checked(stack.client());
  await anyone("POST /telemetry/events", EXAMPLES.createTelemetryEvents);
  await anyone("POST /crashes/report", EXAMPLES.createCrashReport);
  await admin("POST /v1/admin/sign-in-links", {});
  await anyone("POST /v1/sign-in", { secret: account.key }, 200, { [DASHBOARD_HEADER]: "1" });
  await anyone("DELETE /v1/sign-in", undefined, 200, { [DASHBOARD_HEADER]: "1" });
  await anyone("GET /mcp", undefined, 405);

  const api = checked(stack.client(account.key));
  await api("PATCH /v1/account", EXAMPLES.updateAccount);
  const key = await api("POST /v1/keys", EXAMPLES.createKey);
  await api(`POST /v1/keys/${key.id}/rotate`);
  await api(`DELETE /v1/keys/${key.id}?descendants=true`);
  await api("POST /mcp", EXAMPLES.sendMcpMessage);

  for (const { method, path, security, responses } of contract.operations) {
    if (method !== "GET" || path.includes("{") || !responses[200]) continue;
    await (security[0]?.adminToken ? admin : api)(`GET ${path}`);
  }
});

test("refusals match it, and so does what each route asks of a caller", async () => {
  await stack.admin.patch("/v1/admin/settings", { anonymousRequestsPerMinute: 100_000 });
  const owner = await stack.createAccount({ credits: 5 });
  const api = checked(owner);
  const once = { "idempotency-key": "once" };
  await api("POST /v1/tasks", "{", 400);
  await api("POST /v1/tasks", { html: "a".repeat(5 * 2 ** 20) }, 413);
  await api("POST /v1/tasks", { url: site.url }, 202, once);
  await api("POST /v1/tasks", { url: `${site.url}/other` }, 409, once);
  await api("POST /v1/tasks", { url: site.url }, 402);
  await api("GET /v1/tasks/task_none", undefined, 404);
  const slow = checked(await stack.createAccount({ limits: { requestsPerMinute: 1, burst: 1 } }));
  await slow("GET /v1/account");
  await slow("GET /v1/account", undefined, 429);

  const keys = {};
  for (const scope of ["run", "read", "manage"]) keys[scope] = (await api("POST /v1/keys", { scopes: [scope] })).key;
  for (const { method, path, security } of contract.operations.filter(({ security }) => security.length > 0)) {
    const request = `${method} ${path.replace(/\{\w+\}/g, "none")}`;
    await checked(stack.client())(request, undefined, 401);
    const allowed = security.flatMap((option) => option.apiKey ?? []);
    const weaker = Object.keys(keys).find((scope) => !allowed.includes(scope));
    if (weaker) await checked(stack.client(keys[weaker]))(request, undefined, allowed.length > 0 ? 403 : 401);
  }
});

test("the tests above saw every operation succeed", () => {
  expect(contract.operations.map(({ operationId }) => operationId).filter((id) => !succeeded.has(id))).toEqual([]);
});
