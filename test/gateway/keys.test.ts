import { expect, test } from "vitest";
import { bodyOf, type Client } from "../support/client.ts";
import { until } from "../support/until.ts";
import { PAGE, submit, useGateway } from "./setup.ts";

const gateway = useGateway();
const inHours = (hours: number) => new Date(Date.now() + hours * 3_600_000).toISOString();

async function mint(parent: Client, options: object) {
  const issued = bodyOf(await parent.post("/v1/keys", options));
  return { ...issued, ...gateway.stack.client(issued.key) };
}

test("each scope opens its own routes, and a run-only key sees only its own tasks", async () => {
  const account = await gateway.account();
  const othersTask = await submit(account);
  const statuses = {};
  for (const scope of ["run", "read", "manage"]) {
    const key = await mint(account, { scopes: [scope] });
    const answers = [
      await key.post("/v1/tasks", PAGE),
      await key.get("/v1/tasks"),
      await key.get(`/v1/tasks/${othersTask}`),
      await key.post("/v1/keys", {}),
    ];
    statuses[scope] = answers.map(({ status }) => status);
    if (scope === "run") expect((await key.get(`/v1/tasks/${answers[0].body.id}`)).status).toBe(200);
  }
  expect(statuses).toEqual({ run: [202, 403, 404, 403], read: [403, 200, 200, 403], manage: [403, 403, 403, 201] });
});

test("a key cannot mint, rotate or revoke a stronger one", async () => {
  const account = await gateway.account();
  const [first] = (await account.get("/v1/keys")).body.items;
  const weak = await mint(account, { scopes: ["manage", "run"], expiresAt: inHours(1), creditLimit: 50 });
  for (const stronger of [
    { scopes: ["read"] },
    { expiresAt: inHours(2) },
    { expiresAt: null },
    { creditLimit: 51 },
    { creditLimit: null },
  ]) {
    expect((await weak.post("/v1/keys", stronger)).status, JSON.stringify(stronger)).toBe(403);
  }
  expect(await mint(weak, {})).toMatchObject({ scopes: weak.scopes, expiresAt: weak.expiresAt, creditLimit: 50 });
  const sibling = await mint(account, { scopes: ["run"], expiresAt: inHours(0.5), creditLimit: 5 });
  for (const { id } of [first, sibling]) {
    expect((await weak.post(`/v1/keys/${id}/rotate`)).status).toBe(403);
    expect((await weak.delete(`/v1/keys/${id}`)).status).toBe(403);
  }
  expect((await (await gateway.account()).post(`/v1/keys/${weak.id}/rotate`)).status).toBe(404);
});

test("a credit limit holds under a rush, covers the keys minted from it, and gets refunds back", async () => {
  const limited = await mint(await gateway.account(), { creditLimit: 20 });
  const keys = [limited, await mint(limited, {}), await mint(limited, {})];
  const answers = await Promise.all(
    keys.flatMap((key) => Array.from({ length: 4 }, () => key.post("/v1/tasks", PAGE))),
  );
  const accepted = answers.filter(({ status }) => status === 202);
  expect(accepted).toHaveLength(4);
  expect(answers.find(({ status }) => status === 402)?.body.error.details).toEqual({
    required: 5,
    balance: 0,
    limitedBy: "key",
  });
  await limited.delete(`/v1/tasks/${accepted[0].body.id}`);
  expect((await keys[2].post("/v1/tasks", PAGE)).status).toBe(202);
  expect((await keys[1].post("/v1/tasks", PAGE)).status).toBe(402);
});

test("rotation, revocation, expiry and suspension hold from the next request", async () => {
  const account = await gateway.account();
  const key = await mint(account, { name: "Crawler" });
  const rotated = bodyOf(await account.post(`/v1/keys/${key.id}/rotate`));
  const successor = gateway.stack.client(rotated.key);
  expect([(await key.get("/v1/account")).status, (await successor.get("/v1/account")).status]).toEqual([401, 200]);
  expect(JSON.stringify((await account.get("/v1/keys")).body)).not.toContain(rotated.key);
  await account.delete(`/v1/keys/${key.id}`);
  expect((await successor.get("/v1/account")).body.error.message).toContain("revoked");

  const brief = await mint(account, { expiresAt: inHours(2 / 3600) });
  await until(() => Date.now() > Date.parse(brief.expiresAt));
  expect((await brief.get("/v1/account")).body.error.message).toContain("expired");

  await gateway.admin.patch(`/v1/admin/accounts/${account.id}`, { status: "suspended" });
  expect((await account.post("/v1/tasks", PAGE)).body.error.code).toBe("account_suspended");
  await gateway.admin.patch(`/v1/admin/accounts/${account.id}`, { status: "active" });
  expect((await account.get("/v1/account")).status).toBe(200);
});
