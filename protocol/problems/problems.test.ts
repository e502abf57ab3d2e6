import fc from "fast-check";
import { expect, test } from "vitest";
import { z } from "zod";
import { accountRequestSchema, creditRequestSchema } from "../admin.ts";
import { clearStateQuerySchema, profileRequestSchema } from "../profiles.ts";
import { actionsRequestSchema, sessionRequestSchema } from "../sessions.ts";
import { settingsPatchSchema } from "../settings.ts";
import { batchRequestSchema, historyQuerySchema, taskRequestSchema, waitQuerySchema } from "../tasks.ts";
import { parseOrExplain } from "./index.ts";

const PAGE = { url: "https://site.example/" };

function explain(schema, value, parts?) {
  const parsed = parseOrExplain(schema, value, parts);
  if ("data" in parsed) throw new Error("It was accepted.");
  return parsed;
}
const explainTask = (fields) => explain(taskRequestSchema, { ...PAGE, ...fields }, { query: waitQuerySchema });
const action = (fields) => ({ actions: [fields] });

test.each([
  // Firecrawl
  [{ formats: ["markdown"] }, "outputs"],
  [{ onlyMainContent: true }, "markdown.mainContent"],
  [{ excludeTags: ["nav"] }, "markdown.exclude"],
  [{ skipTlsVerification: true }, "ignoreTlsErrors"],
  [{ maxAge: 5 }, "maxAgeMs"],
  [{ mobile: true }, "viewport.mobile"],
  [{ outputs: ["rawHtml"] }, "html"],
  [{ outputs: [{ type: "links" }] }, "links"],
  [action({ type: "wait", milliseconds: 5 }), "ms"],
  [action({ type: "executeJavascript" }), "evaluate"],
  // Browserless and Playwright
  [{ gotoOptions: { waitUntil: "load" } }, "waitUntil"],
  [{ options: { fullPage: true } }, "screenshot.fullPage"],
  [{ waitForSelector: "h1" }, "waitFor.selectors"],
  [{ extraHTTPHeaders: {} }, "headers"],
  [{ screenshot: { type: "png" } }, "format"],
  [{ viewport: { width: 400, height: 800, isMobile: true } }, "mobile"],
  [{ waitUntil: "networkidle2" }, "networkidle"],
  [action({ type: "goto" }), "navigate"],
  [action({ type: "fill", selector: "a", value: "x" }), "text"],
  [action({ type: "click", text: "Buy" }), "byText"],
  // ScrapingBee
  [{ render_js: true }, "mode"],
  [{ extract_rules: {} }, "extract"],
  [{ window_width: 800 }, "viewport.width"],
  [{ api_key: "x" }, "the header Authorization"],
  [action({ click: "#buy" }), "click"],
  [action({ action: "click", selector: "#buy" }), "click"],
  // Spelling
  [{ timeout: 5 }, "timeoutMs"],
  [{ timeout_ms: 5 }, "timeoutMs"],
  [{ timeoutSeconds: 5 }, "timeoutMs"],
  [{ URL: PAGE.url, url: undefined }, "url"],
  [{ porxy: "a:1" }, "proxy"],
  [{ waitFor: { selector: "a" } }, "selectors"],
  [{ extract: { price: { atribute: "href" } } }, "attribute"],
  [{ mode: "HTTP" }, "http"],
  [action({ type: "klick" }), "click"],
  // Level
  [{ waitMs: 5 }, "?waitMs= in the URL's query"],
  [{ fullPage: true }, "screenshot.fullPage"],
  [{ screenshot: { timeoutMs: 5 } }, "timeoutMs at the top level"],
  [{ screenshot: { mainContent: true } }, "markdown.mainContent"],
  [{ links: true }, 'outputs: ["links"]'],
])("a task with %j has one problem, which suggests %s", (fields, suggestion) => {
  const { problems, message } = explainTask(fields);
  expect(problems).toMatchObject([{ suggestion }]);
  expect(message).toContain(suggestion);
});

test.each([
  [batchRequestSchema, { urls: [PAGE.url] }, "tasks"],
  [batchRequestSchema, { tasks: [PAGE], formats: [] }, "tasks[].outputs"],
  [
    batchRequestSchema,
    { tasks: [...Array(900).fill(PAGE), { ...PAGE, full_page: 1 }] },
    "tasks[900].screenshot.fullPage",
  ],
  [sessionRequestSchema, { idle_timeout: 5 }, "idleTimeoutMs"],
  [actionsRequestSchema, { steps: [] }, "actions"],
  [profileRequestSchema, { name: "a", proxy: "a:1" }, "proxies"],
  [creditRequestSchema, { credits: 5, reference: "a" }, "amount"],
  [accountRequestSchema, { name: "a", concurrency: 5 }, "limits.concurrency"],
  [settingsPatchSchema, { plans: { pro: { max_queued: 5 } } }, "maxQueued"],
  [historyQuerySchema, { per_page: "5" }, "limit"],
  [historyQuerySchema, { status: "canceled" }, "cancelled"],
  [clearStateQuerySchema, { parts: "cookies,local_storage" }, "localStorage"],
  [waitQuerySchema, { wait: "5" }, "waitMs"],
  [waitQuerySchema, { outputs: "html" }, "outputs in the JSON body"],
])("other schemas suggest too (%#)", (schema, value, suggestion) => {
  expect(explain(schema, value, { body: taskRequestSchema }).problems).toMatchObject([{ suggestion }]);
});

test("every field of a task is found from its snake_case and its capitals", () => {
  for (const name of Object.keys(taskRequestSchema.shape)) {
    for (const typed of [name.toUpperCase(), `_${name.replace(/[A-Z]/g, "_$&").toLowerCase()}`]) {
      expect(explainTask({ [typed]: 1 }).problems[0].suggestion).toBe(name);
    }
  }
});

test.each(["zzzz", "stealth", "constructor", "id", "", "é"])("%j gets no suggestion", (name) => {
  expect(explainTask({ [name]: 1 }).problems).toEqual([{ field: name || "body", message: "unknown field" }]);
});

test.each([
  [{ waitFor: 2000 }, /^waitFor: expected object \{ selectors\?: \[string\], texts\?: .*"type": "wait"/],
  [{ screenshot: true }, /^screenshot: expected object \{ fullPage\?: boolean.*outputs: \["screenshot"\]/],
  [{ params: { a: null } }, /^params\.a: expected string, number or boolean, received null/],
  [{ params: { a: null, b: null } }, /^params\.a: expected [^;]*; likewise params\.b$/],
  [{ outputs: "text" }, /^outputs: expected array \["html", "text"/],
  [{ viewport: "800x600" }, /^viewport: expected object \{ width\?: number, height\?: number, /],
  [{ timeoutMs: "5" }, /^timeoutMs: expected number from 1 to \d+, received string \(leave out the quotes\)$/],
  [{ timeoutMs: -1.5 }, /^timeoutMs: must be a whole number from 1 to \d+$/],
  [{ extract: '{"a":"h1"}' }, /^extract: expected object \{ <name>: string \| object \}.*not a string that holds it/],
  [{ actions: ["click"] }, /^actions\[0\]: expected object \{ type: "navigate" \| /],
  [action({ type: "drag", from: "#a", to: { ref: "e1" } }), /^actions\[0\]\.from: expected object \{ selector\?/],
  [{ auth: { username: "", password: "", realm: "" } }, /the fields here are username, password/],
  [{ "markdown.links": false }, /nest it, as in \{ "markdown": \{ "links": … \} \}/],
])("%j is shown its shape, once", (fields, shape) => {
  const { message } = explainTask(fields);
  expect(message).toMatch(shape);
  expect(message.match(/expected|must be|unknown/g)).toHaveLength(1);
});

test("a number that breaks two rules is told the range once", () => {
  const { message } = explain(creditRequestSchema, { amount: -5, reference: "a" });
  expect(message).toBe("amount: must be a whole number from 1 to 1000000000000");
  expect(explain(z.number().positive(), 0).message).toBe("body: must be a number above 0");
});

test.each([
  { mode: "hunter2" },
  { proxy: ["me:hunter2@host:1"] },
  { password: "hunter2", options: { pass: "hunter2" } },
  { cookies: { "sid=hunter2": "" } },
  { headers: { "Authorization: Bearer hunter2": "" } },
  { fg_hunter2: 1, "http://me:hunter2@host": 1 },
  action({ type: "hunter2" }),
])("a secret in %j is not repeated", (fields) => {
  expect(JSON.stringify(explainTask(fields))).not.toContain("hunter2");
});

test("huge and crowded input gets a short answer", () => {
  const long = "timeout".repeat(100_000);
  const crowd = Object.fromEntries(Array.from({ length: 20_000 }, (_, at) => [`timeou${at}`, { [long]: 1 }]));
  for (const fields of [{ [long]: 1, mode: long }, crowd, { actions: [crowd] }, { outputs: Array(50).fill(long) }]) {
    const { problems, message } = explainTask(fields);
    expect(problems.length).toBeLessThanOrEqual(5);
    expect(message.length).toBeLessThan(1000);
  }
});

test("whatever is refused has a problem to show", () => {
  const names = [...Object.keys(taskRequestSchema.shape), "type", "fields", "selector", "formats", "__proto__"];
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom(null, true, -1, 5, "", "click", "extract"),
      fc.array(tie("value"), { maxLength: 3 }),
      fc.dictionary(fc.constantFrom(...names), tie("value"), { maxKeys: 4 }),
    ),
  }));
  const property = fc.property(value, (body) => {
    const parsed = parseOrExplain(taskRequestSchema, JSON.parse(JSON.stringify(body)));
    if (!("data" in parsed)) expect(parsed.message).toMatch(/^\S+: (?!Invalid input)\w/);
  });
  fc.assert(property, { seed: 13, numRuns: 500 });
});
