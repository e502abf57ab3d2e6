import { afterAll, beforeAll, expect, test } from "vitest";
import { bodyOf } from "../support/client.ts";
import { type FakeNode, startFakeNode } from "../support/fake-node.ts";
import { type ProbedGateway, startProbedGateway } from "../support/probed-gateway.ts";
import { type Site, startSite } from "../support/site.ts";
import { until } from "../support/until.ts";
import { balanceOf, PAGE } from "./setup.ts";

let gateway: ProbedGateway;
let node: FakeNode;
let receiver: Site;

beforeAll(async () => {
  gateway = await startProbedGateway();
  receiver = await startSite({ "*": { status: 204 } });
  node = await startFakeNode(gateway, { slots: { browser: 20, session: 20 } });
});
afterAll(async () => {
  await node?.stop();
  await Promise.all([gateway?.stop(), receiver?.stop()]);
});

const KINDS = [
  { table: "tasks", reserve: "reserveTasks", accepted: 202, start: async () => node.nextTask() },
  {
    table: "sessions",
    reserve: "reserveSession",
    accepted: 201,
    start: async () => node.reply(await node.next("call"), null),
  },
];
const IDLE = { queued: 0, running: 0, sessions: 0 };

test.for(KINDS)("$table: a reservation whose answer is lost is withdrawn, free", async ({ table, reserve }) => {
  const account = await gateway.createAccount({ credits: 100 });
  await gateway.probe({ match: `^POOLS.${reserve}`, times: 1, after: true });
  expect((await account.post(`/v1/${table}`, PAGE)).status).toBe(503);
  expect(bodyOf(await account.get("/v1/account"))).toMatchObject({ balance: 100, active: IDLE });
});

test.for(KINDS)(
  "$table: a batch that commits and loses its answer is charged once",
  async ({ table, accepted, start }) => {
    const account = await gateway.createAccount({ credits: 100 });
    await gateway.probe({ match: `^d1 INSERT INTO ${table}`, times: 1, after: true, passing: true });
    const [answer] = await Promise.all([account.post(`/v1/${table}`, PAGE), start()]);
    expect([answer.status, await gateway.faultsLeft(), await balanceOf(account)]).toEqual([accepted, 0, 95]);
  },
);

test.for(KINDS)("$table: a charge that the key's limit refuses gives its place back", async ({ table }) => {
  const account = await gateway.createAccount({ credits: 100 });
  const limited = gateway.client(bodyOf(await account.post("/v1/keys", { creditLimit: 4 })).key);
  const { body } = await limited.post(`/v1/${table}`, PAGE);
  expect(body.error).toMatchObject({ code: "insufficient_credits", details: { required: 5, limitedBy: "key" } });
  expect(bodyOf(await account.get("/v1/account"))).toMatchObject({ balance: 100, active: IDLE });
});

test.for(KINDS)("$table: balance.low is sent on acceptance", async ({ table, start }) => {
  const account = await gateway.createAccount({ credits: 100 });
  await account.post("/v1/webhooks", { url: `${receiver.url}/${account.id}`, events: ["balance.low"] });
  await account.patch("/v1/account", { lowBalanceThreshold: 99 });
  await Promise.all([account.post(`/v1/${table}`, PAGE), start()]);
  const { body } = await until(() => receiver.requests.find(({ url }) => url === `/${account.id}`));
  expect(JSON.parse(body).data).toEqual({ accountId: account.id, balance: 95, threshold: 99 });
});
