import { pageQuerySchema, pageSchema } from "../../../../protocol/common.ts";
import * as protocol from "../../../../protocol/nodes.ts";
import { drainNode, listNodes, registerNode, revokeNode } from "../../services/nodes/registry.ts";
import { poolStatuses } from "../../services/pools/pools.ts";
import { endpoint } from "../http/endpoint.ts";

export const adminNodeEndpoints = [
  endpoint("adminCreateNode", "POST /v1/admin/nodes", {
    summary: "Register a node and get its token",
    access: "admin",
    body: protocol.nodeRequestSchema,
    example: { name: "rack-1" },
    response: protocol.createdNodeSchema,
    statuses: [201],
    handle: ({ env, body }) => registerNode(env, body),
  }),
  endpoint("adminListNodes", "GET /v1/admin/nodes", {
    summary: "List nodes, newest first",
    access: "admin",
    query: pageQuerySchema,
    response: pageSchema(protocol.nodeSchema),
    handle: ({ env, query }) => listNodes(env, query),
  }),
  endpoint("adminDrainNode", "POST /v1/admin/nodes/:id/drain", {
    summary: "Let a node finish what it holds, and then stop",
    access: "admin",
    response: protocol.nodeSchema,
    handle: ({ env, params }) => drainNode(env, params.id),
  }),
  endpoint("adminDeleteNode", "DELETE /v1/admin/nodes/:id", {
    summary: "Revoke a node's token and take back its work",
    access: "admin",
    response: protocol.nodeSchema,
    handle: ({ env, params }) => revokeNode(env, params.id),
  }),
  endpoint("adminListPools", "GET /v1/admin/pools", {
    summary: "List pools with their queue depth and longest wait",
    access: "admin",
    response: pageSchema(protocol.poolSchema),
    async handle({ env }) {
      const items = (await poolStatuses(env)).map(({ members: _members, ...pool }) => pool);
      return { items, nextCursor: null };
    },
  }),
];
