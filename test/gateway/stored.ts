import { afterAll, afterEach, beforeAll, expect } from "vitest";
import { bodyOf } from "../support/client.ts";
import { type FakeNode, startFakeNode } from "../support/fake-node.ts";
import { type ProbedGateway, startProbedGateway } from "../support/probed-gateway.ts";
import { type Site, startSite } from "../support/site.ts";

export const LARGEST_METADATA = "m".repeat(64 * 1024 - 2);

/**
 * A gateway whose database and bucket a test can look into. The default pool's node ends each task at once: with an
 * error as long as the URL if that holds `fail`, and else with a result that holds the URL. The pool `idle` runs nothing.
 */
export function useStoredGateway() {
  let gateway: ProbedGateway;
  let node: FakeNode;
  let idle: FakeNode;
  let receiver: Site;

  async function end(task) {
    const { url = "" } = await node.read(task);
    if (!url.includes("fail")) return node.succeed(task, { html: url });
    const message = `Could not open ${url}`;
    return node.report(task, { status: "failed", error: { code: "navigation_failed", message, details: { message } } });
  }

  beforeAll(async () => {
    gateway = await startProbedGateway();
    receiver = await startSite({ "*": { status: 204 } });
    node = await startFakeNode(gateway, { onTask: end, slots: { browser: 10, http: 10 } });
    idle = await startFakeNode(gateway, { pool: "idle" });
    await idle.stop();
  });
  afterAll(async () => {
    await node?.stop();
    await Promise.all([gateway?.stop(), receiver?.stop()]);
  });
  afterEach(async () => {
    await gateway.probe();
    expect((await gateway.admin.get("/v1/admin/audit")).body).toEqual({ ok: true, problems: [] });
  });

  const rows = async (sql: string, ...values: unknown[]) =>
    (
      await gateway.bindings.DB.prepare(sql)
        .bind(...values)
        .all()
    ).results;

  return {
    get gateway() {
      return gateway;
    },
    get node() {
      return node;
    },
    get receiver() {
      return receiver;
    },
    rows,
    configure: async (settings: object) => bodyOf(await gateway.admin.patch("/v1/admin/settings", settings)),
    databaseBytes: async (): Promise<number> => bodyOf(await gateway.admin.get("/v1/admin/storage")).databaseBytes,
    objects: async (prefix: string): Promise<string[]> =>
      (await gateway.bindings.BLOBS.list({ prefix })).objects.map(({ key }) => key),
    async tablesHolding(text: string): Promise<string[]> {
      const holding = [];
      for (const { name } of await rows(
        "SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT GLOB '_cf*'",
      )) {
        if (JSON.stringify(await rows(`SELECT * FROM ${name}`)).includes(text)) holding.push(name);
      }
      return holding;
    },
  };
}
