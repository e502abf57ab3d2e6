import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { toUtf8 } from "../../protocol/encoding.ts";
import { NODE_ROUTES } from "../../protocol/jobs.ts";
import { signNodeRequest } from "../../protocol/node-auth.ts";
import { seal } from "../../protocol/sealing.ts";
import { bodyOf, type Client } from "../support/client.ts";
import { type FakeNode, startFakeNode } from "../support/fake-node.ts";
import { type ProbedGateway, startProbedGateway } from "../support/probed-gateway.ts";
import { until } from "../support/until.ts";
import { allItems, balanceOf, PAGE, submit } from "./setup.ts";

let gateway: ProbedGateway;
let admin: Client;
const nodes: FakeNode[] = [];

beforeAll(async () => {
  gateway = await startProbedGateway();
  admin = gateway.admin;
});
afterAll(() => gateway?.stop());
afterEach(async () => {
  await gateway.probe();
  await Promise.all(nodes.splice(0).map((node) => node.stop()));
  expect((await admin.get("/v1/admin/audit")).body).toEqual({ ok: true, problems: [] });
});

const pathOf = ({ id }: { id: string }, rest = ""): string => `/v1/admin/accounts/${id}${rest}`;
const query = (sql: string, ...values: unknown[]) => gateway.bindings.DB.prepare(sql).bind(...values);

async function nodeIn(pool: string): Promise<FakeNode> {
  const node = await startFakeNode(gateway, { pool });
  nodes.push(node);
  return node;
}

describe("debits", () => {
  test("take what there is, once, and what is owed comes out of refunds and credits first", async () => {
    const account = await gateway.createAccount({ credits: 30 });
    const debit = (amount: number, reference: string) => admin.post(pathOf(account, "/debits"), { amount, reference });
    const credit = async (amount: number, reference: string) =>
      bodyOf(await admin.post(pathOf(account, "/credits"), { amount, reference }));
    const batch = bodyOf(await account.post("/v1/batches", { tasks: [PAGE, PAGE] }));

    const answers = await Promise.all(Array.from({ length: 6 }, () => debit(50, "pay_1")));
    expect(answers.map(bodyOf).filter(({ applied }) => applied)).toEqual([{ balance: 0, owed: 30, applied: true }]);
    expect((await debit(51, "pay_1")).body.error).toMatchObject({
      code: "conflict",
      message: expect.stringContaining("debited 50"),
    });

    await account.delete(`/v1/batches/${batch.id}`);
    expect((await account.get("/v1/account")).body).toMatchObject({ balance: 0, owed: 20 });
    expect((await account.post("/v1/tasks", PAGE)).status).toBe(402);
    expect(await credit(15, "pay_1")).toEqual({ balance: 0, owed: 5, applied: true });
    expect(await credit(15, "pay_1")).toEqual({ balance: 0, owed: 5, applied: false });
    expect(await credit(105, "pay_2")).toEqual({ balance: 100, applied: true });
    expect((await account.get("/v1/account")).body).toMatchObject({ owed: 0, lowBalanceThreshold: 10 });
    const entries = (await allItems(account, "/v1/ledger")).reverse().slice(3);
    expect(entries.filter(({ kind }) => kind === "debit" || kind === "credit")).toMatchObject([
      { kind: "debit", amount: -20, owedChange: 30, balance: 0, reference: "pay_1" },
      { kind: "credit", amount: 15 },
      { kind: "credit", amount: 105 },
    ]);
    expect(entries.at(-1)).toMatchObject({ kind: "repayment", amount: -5, owedChange: -5, balance: 100 });

    await gateway.probe({ match: "'debit'", times: 1, after: true, passing: true });
    expect(bodyOf(await debit(7, "answer lost"))).toMatchObject({ balance: 93, owed: 0 });
    expect([(await debit(0, "a")).status, (await debit(-1, "a")).status, (await debit(1, "")).status]).toEqual([
      400, 400, 400,
    ]);
    expect((await admin.post("/v1/admin/accounts/acct_none/debits", { amount: 1, reference: "a" })).status).toBe(404);
  });

  test("lose no credit in a rush of credits, charges and refunds", async () => {
    const account = await gateway.createAccount({ credits: 40 });
    await Promise.all(
      Array.from({ length: 8 }, (_, at) => [
        admin.post(pathOf(account, "/debits"), { amount: 17, reference: `r${at}` }),
        admin.post(pathOf(account, "/credits"), { amount: 9, reference: `r${at}` }),
        account.post("/v1/tasks", PAGE).then(({ body }) => body.id && account.delete(`/v1/tasks/${body.id}`)),
      ]).flat(),
    );
    expect((await account.get("/v1/account")).body).toMatchObject({ balance: 0, owed: 8 * 17 - 8 * 9 - 40 });
  });
});

test("cancelling ends a suspended account's work in every pool, and nobody else's", async () => {
  const [node, gone] = [await nodeIn("kept"), await nodeIn("left")];
  const [account, other] = [await gateway.createAccount(), await gateway.createAccount()];
  const tasks = Array.from({ length: 200 }, (_, at) => ({ ...PAGE, pool: ["default", "kept", "left"][at % 3] }));
  bodyOf(await account.post("/v1/batches", { tasks }));
  const othersTask = await submit(other);
  const running = await node.nextTask();
  await gone.stop();
  await admin.patch(pathOf(account), { status: "suspended" });

  expect(bodyOf(await admin.post(pathOf(account, "/cancel")))).toEqual({ tasks: 200, sessions: 0, more: false });
  expect(bodyOf(await admin.post(pathOf(account, "/cancel")))).toEqual({ tasks: 0, sessions: 0, more: false });
  expect(await node.succeed(running)).toBe(409);
  expect((await admin.get(pathOf(account))).body).toMatchObject({ balance: 10_000, refundsToday: 0 });
  expect(await allItems(admin, pathOf(account, "/tasks?status=cancelled&limit=1000"))).toHaveLength(200);
  expect((await other.get(`/v1/tasks/${othersTask}`)).body.status).toBe("queued");
  expect((await admin.post("/v1/admin/accounts/acct_none/cancel")).status).toBe(404);
});

test("support reads a customer's lists as the customer does, and no customer can", async () => {
  const node = await nodeIn("support");
  const account = await gateway.createAccount();
  const id = await submit(account, { ...PAGE, pool: "support", headers: { "x-token": "hunter2" } });
  await node.succeed(await node.nextTask(), { html: "hunter2" });
  await account.wait(id);
  for (const list of [
    "tasks?q=site&status=succeeded",
    "tasks?format=csv",
    "ledger?limit=1",
    "usage?groupBy=host",
    "keys",
  ]) {
    const shown = bodyOf(await admin.get(pathOf(account, `/${list}`)));
    expect(shown).toEqual(bodyOf(await account.get(`/v1/${list}`)));
    expect(shown.items ?? shown).not.toHaveLength(0);
    expect(JSON.stringify(shown)).not.toMatch(new RegExp(`hunter2|${account.key}`));
    expect((await account.get(pathOf(account, `/${list}`))).status).toBe(401);
    expect((await admin.get(`/v1/admin/accounts/acct_none/${list}`)).status).toBe(404);
  }
});

test("accounts are found by id, or by a part of the name or email in any case", async () => {
  const long = "Ω".repeat(200);
  const street = await gateway.createAccount({ name: "Große Straße ÉCOLE", email: " Zoë@Bücher.example " });
  for (const name of ["100% a_b", "1000 axb", long]) await gateway.createAccount({ name });
  const search = (q: string) => admin.get(`/v1/admin/accounts?q=${encodeURIComponent(q)}`);
  const names = async (q: string) => bodyOf(await search(q)).items.map(({ name }) => name);
  for (const q of [street.id.toUpperCase(), "STRASSE école", "e\u0301cole", "ZOË@bücher"]) {
    expect(bodyOf(await search(q)).items, q).toMatchObject([{ id: street.id, email: "Zoë@Bücher.example" }]);
  }
  expect([await names("0%"), await names("a_b"), await names(long.toLowerCase())]).toEqual([
    ["100% a_b"],
    ["100% a_b"],
    [long],
  ]);
  expect([await names("' OR 1 --"), (await search("x".repeat(1001))).status]).toEqual([[], 400]);
  expect((await allItems(admin, "/v1/admin/accounts?q=100&limit=1")).map(({ name }) => name)).toEqual([
    "1000 axb",
    "100% a_b",
  ]);

  expect((await admin.patch(pathOf(street), { email: "nobody" })).body.error.details.field).toBe("email");
  expect(bodyOf(await admin.patch(pathOf(street), { status: "active" })).email).toBe("Zoë@Bücher.example");
  expect(bodyOf(await admin.patch(pathOf(street), { email: null })).email).toBeNull();

  await query(`
    WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 50001)
    INSERT INTO accounts (id, name, status, balance, limits, toppedUpTo, lowBalanceSent, createdAt)
    SELECT 'filler_' || i, 'Filler', 'active', 0, '{}', 0, 0, 0 FROM n`).run();
  expect((await search("école")).body).toEqual({ items: [], nextCursor: expect.any(String) });
  expect(await allItems(admin, "/v1/admin/accounts?q=%C3%A9cole")).toMatchObject([{ id: street.id }]);
  await query("DELETE FROM accounts WHERE name = 'Filler'").run();
});

describe("deletion", () => {
  /** The account's rows in each table that has some. */
  async function rowsOf(accountId: string): Promise<Record<string, number>> {
    const { results } = await query(
      "SELECT name FROM sqlite_master WHERE type = 'table' AND instr(sql, '`accountId`')",
    ).all();
    const counts = await gateway.bindings.DB.batch(
      results.map(({ name }) =>
        query(`SELECT '${name}' AS name, count(*) AS total FROM ${name} WHERE accountId = ?`, accountId),
      ),
    );
    return Object.fromEntries(counts.flatMap(({ results: [{ name, total }] }) => (total ? [[name, total]] : [])));
  }

  const objects = async (): Promise<string[]> => (await gateway.bindings.BLOBS.list()).objects.map(({ key }) => key);

  /** The public listener gathers a smaller body before it passes the request on. */
  const LARGE_BYTES = 100_000;

  /** A body whose last byte waits for `released`. */
  const heldBody = (bytes: Uint8Array, released: Promise<unknown>) =>
    new ReadableStream({
      async start(controller) {
        controller.enqueue(bytes.subarray(0, -1));
        await released;
        controller.enqueue(bytes.subarray(-1));
        controller.close();
      },
    });

  test("shuts the account at once, and the Janitor finishes what a fault and its size leave", async () => {
    const account = await gateway.createAccount({ credits: 1000, name: "Leaving", email: "leaving@example.com" });
    await submit(account);
    await admin.post(pathOf(account, "/debits"), { amount: 1, reference: "chargeback" });
    const profile = bodyOf(await account.post("/v1/profiles", { name: "shop" }));
    bodyOf(
      await account.post(`/v1/profiles/${profile.id}/cookies`, [{ name: "a", value: "b", domain: "site.example" }]),
    );
    const entries = 12_000;
    await gateway.bindings.DB.batch([
      query(
        `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ?2)
         INSERT INTO ledger (accountId, entryKey, kind, amount, balance, createdAt)
         SELECT ?1, 'credit:' || i, 'credit', 1, 994 + i, 0 FROM n`,
        account.id,
        entries,
      ),
      query("UPDATE accounts SET balance = balance + ?2 WHERE id = ?1", account.id, entries),
    ]);

    await gateway.probe({ match: "r2.delete", times: 1 });
    const first = await admin.delete(pathOf(account));
    expect([first.status, first.body]).toEqual([202, { id: account.id, deleted: true, erased: false, totals: null }]);
    expect((await account.get("/v1/account")).status).toBe(401);
    const payment = { amount: 5, reference: "late" };
    const answers = await Promise.all([
      ...["", "/tasks", "/ledger", "/usage", "/keys"].map((rest) => admin.get(pathOf(account, rest))),
      ...["/credits", "/debits"].map((rest) => admin.post(pathOf(account, rest), payment)),
      ...["/keys", "/cancel"].map((rest) => admin.post(pathOf(account, rest))),
      admin.patch(pathOf(account), { status: "active", name: "Back" }),
      admin.delete("/v1/admin/accounts/acct_none"),
    ]);
    expect(answers.map(({ status }) => status)).toEqual(answers.map(() => 404));
    for (const list of ["limit=1000", `q=${account.id}`]) {
      expect(JSON.stringify(await allItems(admin, `/v1/admin/accounts?${list}`))).not.toContain(account.id);
    }
    expect((await admin.get(`/v1/admin/audit?accountId=${account.id}`)).body.problems).toEqual([]);

    await until(() => query("SELECT erasedAt FROM accounts WHERE id = ?", account.id).first("erasedAt"), {
      intervalMs: 500,
    });
    expect(await rowsOf(account.id)).toEqual({ ledger: 4 });
    expect((await objects()).join()).not.toContain(profile.id);
    const again = await admin.delete(pathOf(account));
    expect([again.status, again.body.totals]).toEqual([
      200,
      { credit: 1000 + entries, charge: -5, refund: 5, debit: -1 },
    ]);
  });

  test("leaves nothing of requests and uploads that were in flight", async () => {
    const node = await nodeIn("deletion");
    const account = await gateway.createAccount();
    await submit(account, { ...PAGE, pool: "deletion" });
    const task = await node.nextTask();
    const before = await objects();
    const release = Promise.withResolvers<void>();
    const held = (bytes: Uint8Array, headers: Record<string, string>) => ({
      headers: { ...headers, "content-length": String(bytes.length) },
      body: heldBody(bytes, release.promise),
      duplex: "half",
    });
    const large = { html: "x".repeat(200_000), metadata: "y".repeat(20_000) };
    const requests = Object.entries({
      tasks: large,
      batches: { tasks: [PAGE, large] },
      sessions: { pool: "deletion" },
      keys: {},
      webhooks: { url: "https://hooks.example/" },
      profiles: { name: "late" },
    });
    await gateway.probe();
    const headers = { authorization: `Bearer ${account.key}`, "content-type": "application/json" };
    const late = requests.map(([path, body]) =>
      fetch(`${gateway.url}/v1/${path}`, {
        method: "POST",
        ...held(toUtf8(JSON.stringify(body).padEnd(LARGE_BYTES)), headers),
      }),
    );
    const sealed = await seal(task.key, toUtf8("p".repeat(LARGE_BYTES)));
    const path = NODE_ROUTES.blob(task.jobId, "screenshot", { contentType: "image/png" });
    const signed = await signNodeRequest(node.credentials, {
      method: "PUT",
      path,
      attempt: task.attempt,
      body: sealed,
    });
    const upload = fetch(gateway.url + path, { method: "PUT", ...held(sealed, signed) });
    const calls: string[] = [];
    await until(async () => {
      calls.push(...(await gateway.probe()).calls.map(({ label }) => label));
      return calls.filter((label) => label === "LIMITERS.take").length >= requests.length && calls.includes("r2.put");
    });

    expect(bodyOf(await admin.delete(pathOf(account))).erased).toBe(true);
    release.resolve();
    expect((await Promise.all(late)).map(({ status }) => status)).toEqual([401, 401, 401, 401, 409, 409]);
    await upload;
    expect(await rowsOf(account.id)).toEqual({ ledger: 3 });
    await until(async () => expect(await objects()).toEqual(before) ?? true, { timeoutMs: 20_000 });
  });
});

describe("keys", () => {
  async function mint(parent: Client, options: object = {}) {
    const issued = bodyOf(await parent.post("/v1/keys", options));
    return { ...issued, ...gateway.client(issued.key) };
  }
  const works = async (key: Client): Promise<boolean> => (await key.get("/v1/account")).status === 200;
  const revokeAll = async (caller: Client, { id }: { id: string }) =>
    bodyOf(await caller.delete(`/v1/keys/${id}?descendants=true`));

  /** Adds keys named `<account>_<label>_<i>`. The other arguments are SQL, which may use `i` and `name`. */
  const addKeys = (accountId: string, label: string, count: number, { expiresAt = "1", parentId = "NULL" } = {}) =>
    query(
      `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ?3), base(name) AS (SELECT ?1 || '_' || ?2 || '_')
       INSERT INTO keys (id, accountId, name, hash, prefix, scopes, creditsUsed, budgets, createdAt, expiresAt, parentId)
       SELECT name || i, ?1, '', name || i, '', '["run"]', 0, json_array(name || i), 0, ${expiresAt}, ${parentId} FROM n, base`,
      accountId,
      label,
      count,
    ).run();

  test("what a leaked key minted is traced, cannot strike back, and goes with it", async () => {
    const account = await gateway.createAccount();
    const [owner] = await allItems(account, "/v1/keys");
    const [leaked, revoker] = [await mint(account), await mint(account)];
    const middle = await mint(leaked);
    const child = await mint(middle);
    expect([owner.parentId, leaked.parentId, child.parentId]).toEqual([null, owner.id, middle.id]);
    bodyOf(await child.delete(`/v1/keys/${middle.id}`));
    expect(bodyOf(await revoker.delete(`/v1/keys/${leaked.id}`))).toMatchObject({
      revokedBy: revoker.id,
      revokedDescendants: 0,
    });

    const grandchild = await mint(child);
    for (const { id } of [owner, revoker]) {
      const answers = [await child.delete(`/v1/keys/${id}`), await grandchild.post(`/v1/keys/${id}/rotate`)];
      expect(answers.map(({ status }) => status)).toEqual([403, 403]);
    }

    const minting = Array.from({ length: 12 }, () => grandchild.post("/v1/keys", {}));
    await minting[0];
    const { revokedDescendants } = await revokeAll(account, leaked);
    const minted = (await Promise.all(minting)).filter(({ status }) => status !== 401).map(bodyOf);
    expect(revokedDescendants).toBe(2 + minted.length);
    const live = (await allItems(account, "/v1/keys")).filter(({ revokedAt }) => revokedAt === null);
    expect(live.map(({ id }) => id)).toEqual([revoker.id, owner.id]);
  });

  test("a successor still revokes and rotates the keys before it, and a rotation names who saw the secret", async () => {
    const account = await gateway.createAccount();
    const [owner] = await allItems(account, "/v1/keys");
    const second = await mint(account);
    const third = await mint(second);
    bodyOf(await third.delete(`/v1/keys/${second.id}`));
    const fourth = await mint(third);
    expect(bodyOf(await fourth.post(`/v1/keys/${owner.id}/rotate`)).rotatedBy).toBe(fourth.id);
    for (const { id } of [third, owner]) bodyOf(await fourth.delete(`/v1/keys/${id}`));
    expect(await Promise.all([account, third, fourth].map(works))).toEqual([false, false, true]);
  });

  test("keys from before parents were recorded are traced by their budgets", async () => {
    const account = await gateway.createAccount();
    const limited = await mint(account, { creditLimit: 50 });
    const child = await mint(limited);
    const grandchild = await mint(child);
    await query("UPDATE keys SET parentId = NULL WHERE accountId = ?", account.id).run();
    await mint(grandchild);
    const parents = (await allItems(account, "/v1/keys")).map(({ parentId }) => parentId);
    expect(parents).toEqual([grandchild.id, child.id, limited.id, null, null]);
    expect((await revokeAll(account, limited)).revokedDescendants).toBe(3);
  });

  test("expired keys do not count, and a rush does not pass the limit", async () => {
    const account = await gateway.createAccount();
    await addKeys(account.id, "expired", 999);
    await addKeys(account.id, "live", 996, { expiresAt: "NULL" });
    const answers = await Promise.all(Array.from({ length: 8 }, () => account.post("/v1/keys", {})));
    expect(answers.map(({ status }) => status).sort()).toEqual([201, 201, 201, 409, 409, 409, 409, 409]);
  });

  test("an account keeps 5,000 keys, and dropping dead ones lifts no limit and hides no descendant", async () => {
    const account = await gateway.createAccount();
    const limited = await mint(account, { creditLimit: 5 });
    const [spender, sibling] = [await mint(limited), await mint(limited)];
    const leaked = await mint(account);
    const heir = await mint(leaked);
    for (const { id } of [limited, leaked]) await account.delete(`/v1/keys/${id}`);
    await addKeys(account.id, "childless", 2);
    await addKeys(account.id, "chain", 4992, { parentId: `iif(i = 1, '${leaked.id}', name || (i - 1))` });
    await query("UPDATE keys SET parentId = ? WHERE id = ?", `${account.id}_chain_4992`, heir.id).run();

    const totals = [];
    for (let round = 0; round < 4; round++) {
      await mint(account);
      totals.push(await query("SELECT count(*) AS n FROM keys WHERE accountId = ?", account.id).first("n"));
    }
    expect(totals).toEqual([4999, 5000, 5000, 5000]);
    expect([(await spender.post("/v1/tasks", PAGE)).status, (await sibling.post("/v1/tasks", PAGE)).status]).toEqual([
      202, 402,
    ]);
    await revokeAll(account, leaked);
    expect([await works(heir), await works(spender), await balanceOf(account)]).toEqual([false, true, 9995]);
  });
});
