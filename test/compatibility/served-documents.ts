import type { Callers } from "../support/callers.ts";
import { bodyOf } from "../support/client.ts";

/** What a gateway says of itself: its OpenAPI document and its MCP tools. */
export async function servedDocuments(gateway: Callers) {
  const { servers: _thisGateway, ...openApi } = bodyOf(await gateway.client().get("/openapi.json"));
  const account = await gateway.createAccount();
  const listed = bodyOf(await account.post("/mcp", { jsonrpc: "2.0", id: 1, method: "tools/list" }));
  return { openApi, mcpTools: listed.result.tools };
}
