import { bodyOf } from "../support/client.ts";
import type { TestWorker } from "../support/worker.ts";

/** What a gateway says of itself: its OpenAPI document and its MCP tools. */
export async function servedDocuments(gateway: Pick<TestWorker, "admin" | "client">) {
  const { servers: _thisGateway, ...openApi } = bodyOf(await gateway.client().get("/openapi.json"));
  const { key } = bodyOf(await gateway.admin.post("/v1/admin/accounts", { name: "Reader" }));
  const listed = bodyOf(await gateway.client(key).post("/mcp", { jsonrpc: "2.0", id: 1, method: "tools/list" }));
  return { openApi, mcpTools: listed.result.tools };
}
