// @module-tag full/packaging
import { copyFileSync, existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { afterAll, beforeAll, expect, test } from "vitest";
import type { TestAccount } from "../support/callers.ts";
import { makeTempDir, removeDir } from "../support/cli.ts";
import { bodyOf } from "../support/client.ts";
import { type Site, startSite } from "../support/site.ts";
import { type Stack, startStack } from "../support/stack.ts";
import { until } from "../support/until.ts";

let stack: Stack;
let site: Site;

beforeAll(async () => {
  site = await startSite({
    "/hangs": () => undefined,
    "/refuses": { status: 500 },
    "/file": (request) => ({
      headers: { "content-disposition": `attachment; filename=${request.url?.split("?")[1]}.txt` },
      body: "A download",
    }),
    "*": `<title>Page</title><p>${"Text. ".repeat(30_000)}`,
  });
  stack = await startStack({ env: { FOXGATE_TELEMETRY: "on", FOXGATE_TELEMETRY_FLUSH_MS: "100" } });
});
afterAll(() => Promise.all([stack?.stop(), site?.stop()]));

const KINDS = [
  ...["name", "email", "host", "path", "query", "metadata", "error", "download", "session", "queued", "once"],
  ...["key", "webhook", "callback", "profile", "tag", "notes", "credit", "debit"],
] as const;
type Markers = Record<(typeof KINDS)[number], string>;
const marker = Object.fromEntries(KINDS.map((kind) => [kind, `leaver0${kind}0`])) as Markers;

/** Leaves ended, live and queued work, and something in every table. Gives the ids of what it made. */
async function useEverything(): Promise<{ account: TestAccount; ids: string[] }> {
  const account = await stack.createAccount({
    name: marker.name,
    email: `${marker.email}@example.com`,
    limits: { concurrency: 1 },
  });
  const post = async (path: string, body: object, headers = {}) => bodyOf(await account.post(path, body, headers));
  const operator = async (path: string, reference: string) =>
    bodyOf(await stack.admin.post(`/v1/admin/accounts/${account.id}/${path}`, { amount: 7, reference }));
  await operator("credits", marker.credit);
  await operator("debits", marker.debit);
  const key = await post("/v1/keys", { name: marker.key });
  const hook = await post("/v1/webhooks", { url: `${site.url}/refuses?${marker.webhook}` });
  const profile = await post("/v1/profiles", { name: marker.profile, tags: [marker.tag], notes: marker.notes });
  await post(`/v1/profiles/${profile.id}/cookies`, [{ name: "sid", value: "secret", domain: "site.example" }]);

  const origin = `http://${marker.host}.localhost:${site.port}`;
  const url = `${origin}/${marker.path}?${marker.query}`;
  const tasks = [
    await account.run({
      url,
      outputs: ["html", "screenshot"],
      metadata: { order: marker.metadata },
      callbackUrl: `${site.url}/refuses?${marker.callback}`,
      actions: [
        { type: "evaluate", script: `location.href = "/file?${marker.download}"` },
        { type: "wait", ms: 500 },
        { type: "downloads" },
      ],
    }),
    await account.run({ url, mode: "http", metadata: marker.metadata.repeat(3000) }),
    await account.run({ url, actions: [{ type: "evaluate", script: `throw new Error("${marker.error}")` }] }),
  ];
  expect(tasks.map(({ status, error }) => error?.code ?? status)).toEqual(["succeeded", "succeeded", "action_failed"]);
  const session = await post("/v1/sessions", { url: `${origin}/${marker.session}`, profile: profile.id });
  const stuck = { url: `${origin}/hangs?${marker.queued}`, mode: "http", timeoutMs: 120_000 };
  const batch = await post("/v1/batches", { tasks: [stuck, stuck, stuck] }, { "idempotency-key": marker.once });
  await until(() => site.requests.some((request) => request.url.includes(marker.queued)));
  const ids = [key, hook, profile, session, batch, ...tasks].map(({ id }) => id);
  return { account, ids: [...ids, ...batch.taskIds] };
}

const filesIn = (folder: string): string[] =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));

/** Every row of a database that is in use, as text. */
function rowsOf(path: string): string {
  const copy = makeTempDir();
  try {
    for (const end of ["", "-wal"]) if (existsSync(path + end)) copyFileSync(path + end, join(copy, `db${end}`));
    using db = new DatabaseSync(join(copy, "db"), { readBigInts: true });
    const tables = db.prepare("SELECT name FROM sqlite_master WHERE type = 'table'").all();
    const values = tables.flatMap(({ name }) => db.prepare(`SELECT * FROM "${name}"`).all().flatMap(Object.values));
    return values
      .map((value) => (value instanceof Uint8Array ? Buffer.from(value).toString("latin1") : value))
      .join("\n");
  } finally {
    removeDir(copy);
  }
}

const bytesOf = (path: string): string => `${path}\n${readFileSync(path, "latin1")}`;

/** For each text that is found, the files that hold it. */
function search(texts: string[], files: string[], read: (path: string) => string): Record<string, string[]> {
  const found: Record<string, string[]> = {};
  for (const path of files) {
    const content = read(path).toLowerCase();
    for (const text of texts.filter((one) => content.includes(one))) {
      found[text] = [...(found[text] ?? []), relative(stack.dataDir, path)];
    }
  }
  return found;
}

/** D1, the report Workers' databases, the Durable Objects and R2's index by their rows; objects and spools by their bytes. */
function searchStored(texts: string[]): Record<string, string[]> {
  const files = filesIn(stack.dataDir).filter((path) => /\.sqlite$|\/(blobs|spool)\//.test(path));
  return search(texts, files, (path) => (path.endsWith(".sqlite") ? rowsOf(path) : bytesOf(path)));
}

const blobFiles = (): string[] => filesIn(join(stack.dataDir, "state")).filter((path) => path.includes("/blobs/"));

test("a deleted account is in no database, object or bucket, and after a stop in no byte of the folder", async () => {
  const stayer = await stack.createAccount({ name: "Stayer" });
  const kept = await stayer.run({ url: `${site.url}/kept`, mode: "http" });
  const keptBlobs = blobFiles();
  const { account, ids } = await useEverything();
  const texts = Object.values(marker);
  await until(async () => bodyOf(await stack.admin.get("/v1/admin/telemetry")).items.length);

  const before = searchStored([...texts, ...ids, account.id]);
  expect(Object.keys(before).sort()).toEqual([...texts, ...ids, account.id].sort());
  for (const store of ["/d1/", "/r2/", "-Pool/", "-Courier/"]) expect(Object.values(before).join()).toContain(store);
  expect(blobFiles().length).toBeGreaterThan(keptBlobs.length + 2);

  await until(async () => bodyOf(await stack.admin.delete(`/v1/admin/accounts/${account.id}`)).erased);
  expect(searchStored([...texts, ...ids])).toEqual({});
  expect(searchStored([account.id])).toEqual({ [account.id]: [expect.stringContaining("/d1/")] });
  await until(() => blobFiles().length === keptBlobs.length);
  expect(bodyOf(await stack.admin.get("/v1/admin/audit"))).toEqual({ ok: true, problems: [] });

  const stateFiles = () => filesIn(join(stack.dataDir, "state"));
  expect(Object.keys(search(texts, stateFiles(), bytesOf)), "the files' unused space").toContain(marker.host);
  writeFileSync(join(dirname(keptBlobs[0] as string), "0".repeat(80)), `An object without its row: ${marker.path}`);
  await stack.process.stop();
  expect(search(texts, filesIn(stack.dataDir), bytesOf)).toEqual({});
  expect(search(ids, stateFiles(), bytesOf)).toEqual({});

  await stack.restart();
  expect((await stayer.wait(kept.id)).result).toEqual(kept.result);
  expect(bodyOf(await stack.admin.get("/v1/admin/audit"))).toEqual({ ok: true, problems: [] });
}, 240_000);
