import { expect, test } from "vitest";
import { accountId, keyId, nodeId } from "../../cli/client/names.ts";
import { Foxgate } from "../../sdk/index.ts";
import { useGateway } from "../gateway/setup.ts";
import { useCommand } from "./command.ts";

const gateway = useGateway();
const cli = useCommand();
const client = (apiKey: string) => new Foxgate({ url: gateway.stack.url, apiKey });

test("a node is found by its name, unless two that are in use share it", async () => {
  const operator = client(gateway.stack.adminToken);
  const create = async () => (await operator.admin.nodes.create({ name: "worker-1" })).id;
  const [first, second] = [await create(), await create()];
  await expect(nodeId(operator, "worker-1")).rejects.toThrow(new RegExp(`ambiguous.*${second}, ${first}`));
  await operator.admin.nodes.revoke(await nodeId(operator, first));
  const env = { FOXGATE_URL: gateway.stack.url, FOXGATE_ADMIN_TOKEN: gateway.stack.adminToken };
  expect(await cli.json(["admin", "nodes", "drain", "worker-1"], env)).toMatchObject({ id: second });
  await expect(nodeId(operator, "worker")).rejects.toMatchObject({ code: "not_found" });
});

test("so are accounts and keys, in any case if that leaves one", async () => {
  const operator = client(gateway.stack.adminToken);
  const [acme, loud] = [await gateway.account({ name: "Acme" }), await gateway.account({ name: "ACME" })];
  expect(await accountId(operator, "ACME")).toBe(loud.id);
  await expect(accountId(operator, "acme")).rejects.toThrow("ambiguous");
  const { id } = await client(acme.key).keys.create({ name: "Crawler" });
  expect(await keyId(client(acme.key), "crawler")).toBe(id);
});

test("a Cookie header is imported from the command line", async () => {
  const { key } = await gateway.account();
  await client(key).profiles.create({ name: "shop" });
  const args = ["profiles", "import-cookies", "shop", "sid=a/b; lang=en", "--domain", ".shop.example"];
  expect(await cli.json(args, { FOXGATE_URL: gateway.stack.url, FOXGATE_API_KEY: key })).toMatchObject({ imported: 2 });
  expect((await client(key).profiles.summary("shop")).domains).toMatchObject([{ cookies: 2 }]);
});
