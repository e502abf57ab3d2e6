// Usage: node test/upgrade/make-data-folder.ts NAME
// Writes test/fixtures/data/folder-NAME.zip. Add one when a stored format changes, and never remake an old one.
import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { zipSync } from "fflate";
import { PACKAGE_ROOT } from "../../infra/package-root.ts";
import { bodyOf, makeTempDir, removeDir, type Stack, startStack } from "../support/index.ts";

const DAY_MS = 86_400_000;
const FAR_FUTURE = Date.UTC(2200, 0);

/** Gives what a later version must still answer. */
async function fill(stack: Stack) {
  const node = await stack.startNode();
  bodyOf(await stack.admin.patch("/v1/admin/settings", { resultRetentionMs: 365 * DAY_MS }));
  const account = await stack.createAccount({ credits: 1000 });
  // An event that never comes, so that opening the folder calls nobody.
  const webhook = bodyOf(await account.post("/v1/webhooks", { url: "http://127.0.0.1/hook", events: ["balance.low"] }));
  const profile = bodyOf(await account.post("/v1/profiles", { name: "shopper", locale: "de-DE" }));
  bodyOf(
    await account.post(`/v1/profiles/${profile.id}/cookies`, [
      { name: "cart", value: "kept", domain: "example.com", path: "/" },
    ]),
  );
  // Its result is too large for D1.
  const html = `<title>Ended</title><!-- ${"filler ".repeat(14_500)} -->`;
  const ended = await account.run({
    html: `${html}<p>The end`,
    outputs: ["html", "screenshot"],
    viewport: { width: 320, height: 240 },
  });
  await node.stop();
  const queued = bodyOf(await account.post("/v1/tasks", { html: "<title>Queued</title>", queueTimeoutMs: 7 * DAY_MS }));
  const { items: ledger } = bodyOf(await account.get("/v1/ledger"));
  const ids = {
    accountId: account.id,
    webhookId: webhook.id,
    profileId: profile.id,
    endedId: ended.id,
    queuedId: queued.id,
  };
  return { key: account.key, ...ids, ledger };
}

/** Retention is at most a year, and the result must open on any date. This also folds the journal in. */
function keepResults(path: string): void {
  using database = new DatabaseSync(path);
  if (database.prepare("SELECT 1 FROM sqlite_schema WHERE name = 'ledger'").get()) {
    database.prepare("UPDATE tasks SET purgeAt = ? WHERE purgeAt IS NOT NULL").run(FAR_FUTURE);
  }
  database.exec("VACUUM");
}

const [name] = process.argv.slice(2);
if (!name) throw new Error("Give the fixture a name, such as v2.");
const dataDir = makeTempDir();
try {
  const stack = await startStack({ nodes: 0, env: { FOXGATE_DATA_DIR: dataDir, FOXGATE_TELEMETRY: "off" } });
  const facts = await fill(stack).finally(stack.stop);
  const list = () =>
    readdirSync(dataDir, { recursive: true, encoding: "utf8" }).filter(
      (path) => /^(state\/|secrets\.json$)/.test(path) && statSync(join(dataDir, path)).isFile(),
    );
  for (const path of list()) if (path.endsWith(".sqlite")) keepResults(join(dataDir, path));
  const files = Object.fromEntries(list().map((path) => [`data/${path}`, readFileSync(join(dataDir, path))]));
  for (const [path, bytes] of Object.entries(files)) {
    if (bytes.includes(dataDir) || bytes.includes(PACKAGE_ROOT))
      throw new Error(`${path} holds a path of this machine.`);
  }
  const zip = zipSync({ ...files, "facts.json": Buffer.from(JSON.stringify(facts)) }, { level: 9 });
  writeFileSync(join(PACKAGE_ROOT, `test/fixtures/data/folder-${name}.zip`), zip, { flag: "wx" });
} finally {
  removeDir(dataDir);
}
