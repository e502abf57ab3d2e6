import { expect, test } from "vitest";
import { checkGateway } from "../../cli/doctor/gateway.ts";
import { Foxgate } from "../../sdk/index.ts";
import { submit, useGateway } from "../gateway/setup.ts";
import { useCommand } from "./command.ts";

const gateway = useGateway();
const cli = useCommand();
const operator = () => ({ FOXGATE_URL: gateway.stack.url, FOXGATE_ADMIN_TOKEN: gateway.stack.adminToken });
const admin = (...args: string[]) => cli.run(["admin", ...args], operator());
const idleNode = () => gateway.node({ slots: { browser: 0 } });

test("an account is found by email, debited, inspected, stopped and, only when confirmed, deleted", async () => {
  await idleNode();
  const account = await gateway.account({ name: "Acme", email: "ada@acme.example", credits: 105 });
  const id = await submit(account, gateway.task());
  expect((await admin("debit", "Ada@acme.example", "130", "--reference", "chargeback")).stdout).toBe(
    "Debited 130 credits. The balance is 0 credits. It owes 30 credits.\n",
  );
  expect((await admin("accounts", "cancel", "Acme")).stdout).toContain("Cancelled 1 task and closed 0 sessions");
  const [found, tasks, ledger, usage] = await Promise.all([
    admin("accounts", "list", "-q", "ADA@"),
    admin("accounts", "tasks", "Acme", "--status", "cancelled"),
    admin("accounts", "ledger", "Acme"),
    admin("accounts", "usage", "Acme"),
  ]);
  expect(found.stdout).toMatch(/Acme +active +0 +25 .*ada@acme.example/);
  expect(tasks.stdout).toContain(id);
  expect(ledger.stdout).toMatch(/debit +-100 +0 +30 +chargeback/);
  expect(usage.stdout).toContain("25 credits owed");

  expect(await admin("accounts", "delete", "Acme")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("--yes"),
  });
  expect((await account.get("/v1/account")).status).toBe(200);
  expect((await admin("accounts", "delete", "Acme", "--yes")).stdout).toContain("is deleted");
  expect((await account.get("/v1/account")).status).toBe(401);
});

test("a customer purges a task, and revokes a key with what it minted", async () => {
  await idleNode();
  const account = await gateway.account();
  const env = { FOXGATE_URL: gateway.stack.url, FOXGATE_API_KEY: account.key };
  const leaked = (await account.post("/v1/keys", { name: "Leaked" })).body;
  await gateway.stack.client(leaked.key).post("/v1/keys", { name: "Minted" });
  const id = await submit(account, gateway.task({ metadata: { order: 7 } }));
  expect(await cli.json(["tasks", "purge", id], env)).toMatchObject({ purged: true, url: null, metadata: null });
  expect(await cli.json(["keys", "revoke", "leaked", "--descendants"], env)).toMatchObject({ revokedDescendants: 1 });
  expect((await admin("accounts", "keys", account.id)).stdout).toMatch(new RegExp(`Minted .* revoked .* ${leaked.id}`));
});

test("a batch's results are whole when its list comes in several pages", async () => {
  await idleNode();
  const foxgate = new Foxgate({
    url: gateway.stack.url,
    apiKey: (await gateway.account()).key,
    fetch: (url, init) => fetch(String(url).replace("limit=1000", "limit=2"), init),
  });
  const batch = await foxgate.batches.create(Array(5).fill(gateway.task()));
  await foxgate.batches.cancel(batch.id);
  expect((await Array.fromAsync(foxgate.batches.results(batch.id))).map(({ id }) => id)).toEqual(batch.taskIds);
});

test("doctor warns once the database runs short", async () => {
  const database = async () => (await checkGateway(operator())).find(({ name }) => name === "database");
  expect(await database()).toMatchObject({ status: "ok", detail: expect.stringContaining("of 10,000 MB") });
  await admin("settings", "databaseCapacityBytes=1000");
  const { warning } = await cli.json(["admin", "storage"], operator());
  expect(await database()).toEqual({ name: "database", status: "warning", detail: warning });
});
