import { z } from "zod";
import { ApiError, invalidField } from "../../platform/errors.ts";
import { endpoint, NODE_ERRORS, type RequestContext } from "../http/endpoint.ts";
import { answerRequest, PROTOCOL_VERSIONS } from "./methods.ts";

// Streamable HTTP without state: one JSON-RPC message in, one JSON answer out. The official SDK's server would add
// 440 kB, and a validator that needs eval, to every isolate.

const idSchema = z.union([z.string().max(1000), z.number()]);
const fieldsSchema = z.record(z.string(), z.unknown());

const messageSchema = z.object(
  {
    jsonrpc: z.literal("2.0"),
    id: idSchema.optional().describe("Left out in a notification"),
    method: z.string().describe("initialize, ping, tools/list or tools/call"),
    params: fieldsSchema.optional(),
  },
  "must be one JSON-RPC message. Send each in a request of its own",
);

const answerSchema = z.object({
  jsonrpc: z.literal("2.0"),
  id: idSchema,
  result: z.unknown().optional(),
  error: z.object({ code: z.number().int(), message: z.string() }).optional(),
});

function checkHeaders({ request: { headers }, origin, url }: RequestContext, method: string): void {
  const page = headers.get("origin");
  if (page?.startsWith("http") && page !== origin && page !== url.origin) {
    throw new ApiError("forbidden", "A web page from another origin may not call /mcp. Call it from a program.");
  }
  const version = headers.get("mcp-protocol-version");
  if (version !== null && method !== "initialize" && !PROTOCOL_VERSIONS.includes(version)) {
    throw invalidField("MCP-Protocol-Version", `must be one of ${PROTOCOL_VERSIONS.join(", ")}`);
  }
}

export const mcpEndpoints = [
  endpoint("sendMcpMessage", "POST /mcp", {
    summary: "Send a Model Context Protocol message: 200 with a request's answer, 202 for a notification",
    access: ["run"],
    body: messageSchema,
    example: { jsonrpc: "2.0", id: 1, method: "tools/list" },
    response: answerSchema,
    statuses: [200, 202],
    emptyStatus: 202,
    errors: NODE_ERRORS,
    async handle(context) {
      const { id, method, params = {} } = context.body;
      checkHeaders(context, method);
      if (id === undefined) return new Response(null, { status: 202 });
      return { jsonrpc: "2.0" as const, id, ...(await answerRequest(context, method, params)) };
    },
  }),
  endpoint("getMcp", "GET /mcp", {
    summary: "Tell an MCP client that this server sends no messages of its own",
    access: "open",
    statuses: [405],
    handle: async () => new Response(null, { status: 405, headers: { allow: "POST" } }),
  }),
];
