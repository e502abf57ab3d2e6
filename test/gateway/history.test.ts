import { parse } from "csv-parse/sync";
import { expect, test } from "vitest";
import { bodyOf } from "../support/client.ts";
import { allItems, balanceOf, submit, useGateway } from "./setup.ts";

const gateway = useGateway();
const today = () => new Date().toISOString().slice(0, 10);

async function accountWithHistory() {
  const node = await gateway.node({
    onTask: async (task) =>
      (await node.read(task)).url.includes("bad") ? node.fail(task, "blocked") : node.succeed(task),
  });
  const account = await gateway.account({ credits: 100 });
  const issued = bodyOf(await account.post("/v1/keys", {}));
  const tasks = Array.from({ length: 7 }, () => gateway.task({ mode: "http" }));
  const batch = bodyOf(await account.post("/v1/batches", { tasks }));
  for (const id of batch.taskIds) await account.wait(id);
  const good = await account.run(gateway.task({ url: "https://good.example/" }));
  const bad = await gateway.stack.client(issued.key).run(gateway.task({ url: "https://bad.example/" }));
  return { account, batch, good, bad, keyId: issued.id };
}

test("history pages through tasks made in one instant, and obeys each filter", async () => {
  const { account, batch, good, bad, keyId } = await accountWithHistory();
  const ids = async (query: string) => (await allItems(account, `/v1/tasks?limit=2&${query}`)).map((task) => task.id);
  const inBatch = batch.taskIds.toReversed();
  expect(await ids("")).toEqual([bad.id, good.id, ...inBatch]);
  expect(await ids("status=failed")).toEqual([bad.id]);
  expect(await ids("mode=browser&status=succeeded")).toEqual([good.id]);
  expect(await ids("host=GOOD.example")).toEqual([good.id]);
  expect(await ids(`keyId=${keyId}`)).toEqual([bad.id]);
  expect(await ids(`batchId=${batch.id}`)).toEqual(inBatch);
  expect(await ids(`from=${good.createdAt}&to=${bad.createdAt}`)).toEqual([good.id]);
  expect(await ids(`to=${today()}`)).toHaveLength(9);
  expect((await account.get("/v1/tasks")).body.items[1]).not.toHaveProperty("result");
  for (const query of ["cursor=zzz", "status=done", "from=yesterday", "stauts=failed", "limit=0"]) {
    expect((await account.get(`/v1/tasks?${query}`)).body.error.message).toContain(query.split("=")[0]);
  }
});

test("usage adds up to the ledger in every grouping", async () => {
  const { account, keyId } = await accountWithHistory();
  const usage = (groupBy: string) => allItems(account, `/v1/usage?limit=2&groupBy=${groupBy}`);
  const spent = 100 - (await balanceOf(account));
  expect(spent).toBe(12);
  for (const groupBy of ["day", "hour", "mode", "host", "key"]) {
    const items = await usage(groupBy);
    const sum = (field: string) => items.reduce((total, item) => total + item[field], 0);
    expect(["tasks", "succeeded", "failed", "credits"].map(sum), groupBy).toEqual([9, 8, 1, spent]);
  }
  expect(await usage("mode")).toMatchObject([
    { group: "http", tasks: 7 },
    { group: "browser", tasks: 2, credits: 5 },
  ]);
  expect((await usage("key"))[1]).toMatchObject({ group: keyId, failed: 1, credits: 0 });
  expect(await usage("error")).toMatchObject([{ group: "blocked", tasks: 1 }]);
  expect((await account.get("/v1/usage?to=2020-01-01")).body.items).toEqual([]);
});

test("the CSV export has every row, and no cell that a spreadsheet would run", async () => {
  const account = await gateway.account();
  const texts = ["=1+1", "@SUM(A1)", " -2", "a;=1+1", 'quote " comma , line\r\n+1', "Grüße"];
  for (const metadata of texts) await submit(account, { html: "x", metadata });
  bodyOf(await account.post("/v1/batches", { tasks: Array(1000).fill({ html: "x", mode: "http" }) }));
  const answer = await account.get("/v1/tasks?format=csv");
  expect(answer.headers.get("content-type")).toContain("text/csv");
  const rows = parse(answer.body, { columns: true, bom: true }).reverse();
  expect(rows).toHaveLength(1006);
  expect(rows.slice(0, 6).map((row) => row.metadata)).toEqual([
    "'=1+1",
    "'@SUM(A1)",
    "' -2",
    "a;'=1+1",
    "quote \" comma , line\r\n'+1",
    "Grüße",
  ]);
});
