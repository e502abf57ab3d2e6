import { pageQuerySchema, pageSchema } from "../../../../protocol/common.ts";
import * as protocol from "../../../../protocol/nodes.ts";
import {
  type ActiveEnrolment,
  createEnrolment,
  enrolmentByToken,
  listEnrolments,
  revokeEnrolment,
} from "../../services/nodes/enrolments.ts";
import { drainNode, listNodes, listPools, registerNode, revokeNode } from "../../services/nodes/registry.ts";
import { presentedSecret } from "../http/credentials.ts";
import { endpoint, type RequestContext } from "../http/endpoint.ts";

async function presentedEnrolment({ env, request }: RequestContext): Promise<ActiveEnrolment | undefined> {
  const secret = presentedSecret(request.headers);
  return secret?.startsWith(protocol.ENROLMENT_PREFIX) ? enrolmentByToken(env, secret) : undefined;
}

export const adminNodeEndpoints = [
  endpoint("adminCreateNode", "POST /v1/admin/nodes", {
    summary: "Register a node and get its token, with the admin token or an enrolment token",
    access: "admin",
    admitsEnrolment: async (context) => Boolean(await presentedEnrolment(context)),
    body: protocol.nodeRequestSchema,
    example: { name: "rack-1" },
    response: protocol.createdNodeSchema,
    statuses: [201],
    errors: [403],
    handle: async (context) => registerNode(context.env, context.body, await presentedEnrolment(context)),
  }),
  endpoint("adminListNodes", "GET /v1/admin/nodes", {
    summary: "List nodes, newest first",
    access: "admin",
    query: pageQuerySchema,
    response: pageSchema(protocol.listedNodeSchema),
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
    response: pageSchema(protocol.listedPoolSchema),
    handle: ({ env }) => listPools(env),
  }),
  endpoint("adminCreateEnrolment", "POST /v1/admin/enrolments", {
    summary: "Create a token that can only register nodes, in one pool",
    access: "admin",
    body: protocol.enrolmentRequestSchema,
    example: { pool: "default" },
    response: protocol.createdEnrolmentSchema,
    statuses: [201],
    handle: ({ env, body }) => createEnrolment(env, body),
  }),
  endpoint("adminListEnrolments", "GET /v1/admin/enrolments", {
    summary: "List enrolment tokens, newest first",
    access: "admin",
    query: pageQuerySchema,
    response: pageSchema(protocol.enrolmentSchema),
    handle: ({ env, query }) => listEnrolments(env, query),
  }),
  endpoint("adminDeleteEnrolment", "DELETE /v1/admin/enrolments/:id", {
    summary: "Revoke an enrolment token. Its nodes keep working, unless they are revoked with it",
    access: "admin",
    query: protocol.revokeEnrolmentQuerySchema,
    response: protocol.revokedEnrolmentSchema,
    handle: ({ env, params, query }) => revokeEnrolment(env, params.id, query.nodes === "true"),
  }),
];
