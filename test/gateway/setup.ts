import { afterAll, afterEach, beforeAll, expect } from "vitest";
import type { Callers, TestAccount } from "../support/callers.ts";
import { bodyOf, type Client } from "../support/client.ts";
import { type FakeNode, type FakeNodeOptions, startFakeNode } from "../support/fake-node.ts";
import { type RestartableGateway, startRestartableGateway } from "../support/restartable-gateway.ts";

/** No scripted node opens it. */
export const PAGE = { url: "https://site.example/page" };

export const submit = async (account: Client, task: object = PAGE): Promise<string> =>
  bodyOf(await account.post("/v1/tasks", task)).id;

export const balanceOf = async (account: Client): Promise<number> => bodyOf(await account.get("/v1/account")).balance;

export async function allItems(client: Client, path: string) {
  const items = [];
  for (let cursor = ""; ; ) {
    const page = bodyOf(await client.get(path + (cursor && `${path.includes("?") ? "&" : "?"}cursor=${cursor}`)));
    items.push(...page.items);
    if (!page.nextCursor) return items;
    cursor = page.nextCursor;
  }
}

/**
 * A gateway in process for a test file, with scripted nodes in place of browsers. Each test gets a pool of its own, so
 * that what it leaves queued cannot reach the next, and the audit must be clean after every one.
 */
export function useGateway({ env }: { env?: Record<string, string> } = {}) {
  let stack: RestartableGateway;
  let nodes: FakeNode[] = [];
  let poolNumber = 0;
  const pool = () => `pool-${poolNumber}`;

  beforeAll(async () => {
    stack = await startRestartableGateway({ env });
  });
  afterAll(() => stack?.stop());
  afterEach(async () => {
    poolNumber++;
    await Promise.all(nodes.map((node) => node.stop()));
    nodes = [];
    expect((await stack.admin.get("/v1/admin/audit")).body).toEqual({ ok: true, problems: [] });
  });

  return {
    get stack() {
      return stack;
    },
    get admin() {
      return stack.admin;
    },
    get pool() {
      return pool();
    },
    account: (request?: Parameters<Callers["createAccount"]>[0]): Promise<TestAccount> => stack.createAccount(request),
    /** A task for this test's pool. */
    task: (fields: object = {}) => ({ ...PAGE, pool: pool(), ...fields }),
    async node(nodeOptions: FakeNodeOptions = {}) {
      const node = await startFakeNode(stack, { pool: pool(), ...nodeOptions });
      nodes.push(node);
      return node;
    },
  };
}
