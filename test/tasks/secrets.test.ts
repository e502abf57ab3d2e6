import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { startSite, startStack } from "../support/index.ts";
import { HTTP_AND_CHROMIUM, redirect, serve } from "./fixtures.ts";
import { LOGIN, startProxy } from "./proxies.ts";

const PLANTED = {
  cookie: "planted-cookie",
  header: "planted-header",
  auth: "planted-auth",
  body: "planted-body",
  wrong: "planted-wrong",
};
const base64 = (text) => Buffer.from(text).toString("base64").slice(0, -4);
const SPELLINGS = [
  ...Object.values(PLANTED),
  LOGIN.password,
  encodeURIComponent(LOGIN.password),
  ...[LOGIN.password, PLANTED.auth, PLANTED.wrong].map((password) => base64(`user:${password}`)),
];

function* filesIn(folder) {
  for (const entry of readdirSync(folder, { recursive: true, withFileTypes: true })) {
    if (entry.isFile()) yield join(entry.parentPath, entry.name);
  }
}

const leaksIn = (name, content) =>
  SPELLINGS.filter((secret) => content.includes(secret)).map((secret) => `${secret} in ${name}`);

test("no secret reaches logs, history, errors or the data folder, however a task ends", async () => {
  const [site, secure, proxy, socks] = await Promise.all([
    startSite(),
    startSite({}, { tls: true }),
    startProxy("http"),
    startProxy("socks5"),
  ]);
  const stack = await startStack({ env: { FOXGATE_ENGINE: "chromium", FOXGATE_LOG_LEVEL: "trace" } });
  onTestFinished(() => Promise.all([stack, site, secure, proxy, socks].map((part) => part.stop())));
  const account = await stack.createAccount();
  // Large enough for R2, and it repeats all that it was sent.
  const echo = serve(site, (_request, _response, seen) => JSON.stringify(seen).padEnd(200_000));
  site.routes["/loop"] = redirect("/loop", 307);
  const request = {
    url: echo,
    method: "POST",
    body: PLANTED.body,
    headers: { "x-token": PLANTED.header },
    auth: { username: "user", password: PLANTED.auth },
    cookies: { session: PLANTED.cookie },
    proxy: proxy.url(),
    outputs: ["html", "cookies", "body"],
  };
  const endings = [
    [undefined, {}],
    ["proxy_failed", { proxy: proxy.url(PLANTED.wrong) }],
    ["proxy_failed", { proxy: socks.url(PLANTED.wrong) }],
    ["navigation_failed", { url: `${site.url}/loop` }],
    ["navigation_failed", { url: secure.url }],
    ["target_denied", { url: serve(site, redirect(`ftp://${site.host}/`)) }],
    ["timeout", { url: serve(site, () => {}), timeoutMs: 3000 }],
    ["blocked", { url: serve(site, { status: 403, headers: { "cf-mitigated": "challenge" }, body: "Wait" }) }],
    ["result_too_large", { url: serve(site, { body: Buffer.alloc(27e6, " ") }), timeoutMs: 90_000 }],
    ["action_failed", { extract: { a: "p[" } }],
    ["action_failed", { cookies: [{ name: "a", value: PLANTED.cookie, domain: "not a host", expires: -5 }] }],
  ];

  const tasks = [];
  for (const { way } of HTTP_AND_CHROMIUM) {
    const ended = await Promise.all(endings.map(([, fields]) => account.run({ ...way, ...request, ...fields })));
    expect(ended.map(({ error }) => error?.code)).toEqual(endings.map(([code]) => code));
    for (const secret of [PLANTED.cookie, PLANTED.header, PLANTED.body]) expect(ended[0].result.html).toContain(secret);
    tasks.push(...ended);
  }

  const lists = await Promise.all(["/v1/tasks", "/v1/tasks?format=csv", "/v1/ledger"].map((path) => account.get(path)));
  const operator = await Promise.all(
    ["metrics", "telemetry", "crashes"].map((name) => stack.admin.get(`/v1/admin/${name}`)),
  );
  expect(leaksIn("answers", JSON.stringify([tasks.map(({ error }) => error), lists, operator]))).toEqual([]);
  expect(stack.logs()).toContain(tasks[0].id);
  expect(leaksIn("logs", stack.logs())).toEqual([]);
  // Killed, so that no file goes away while it is searched, and none is tidied up first.
  await stack.kill();
  const files = [...filesIn(stack.dataDir)];
  expect(files.some((file) => readFileSync(file).includes(tasks[0].id) && /sqlite/.test(file))).toBe(true);
  expect(files.flatMap((file) => leaksIn(file, readFileSync(file)))).toEqual([]);
});
