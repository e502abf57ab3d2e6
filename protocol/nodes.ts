import { z } from "zod";
import { DEFAULT_POOL, deletedSchema, nameSchema, poolNameSchema, timeSchema } from "./common.ts";
import { engineOfferSchema, slotsSchema } from "./node-messages.ts";

export const ENROLMENT_PREFIX = "fge_";

/** A revoked node counts against its token for a day, and is then forgotten. That bounds the nodes that come and go. */
export const ENROLMENT_LIMITS = { tokens: 100, nodesPerToken: 1000, revokedNodeMs: 86_400_000 } as const;

/** Where a node revokes itself, with a signed DELETE. */
export const OWN_NODE_PATH = "/internal/node";

/** The most nodes that a difference names for one value. */
export const NAMED_NODES = 5;

export const nodeRequestSchema = z.strictObject({
  name: nameSchema,
  pool: poolNameSchema
    .optional()
    .meta({ default: DEFAULT_POOL, description: "With an enrolment token, that token's pool is the default" }),
});
export type NodeRequest = z.input<typeof nodeRequestSchema>;

export const nodeSchema = z.object({
  id: z.string(),
  name: z.string(),
  pool: z.string(),
  status: z.enum(["online", "draining", "offline", "revoked"]),
  version: z.string().nullable(),
  engines: z.array(engineOfferSchema),
  slots: slotsSchema,
  busy: slotsSchema,
  settings: z.record(z.string(), z.string()).describe("The node's settings that decide whether a job succeeds"),
  memoryBytes: z.number().nullable(),
  lastHeartbeatAt: timeSchema.nullable(),
  createdAt: timeSchema,
});
export type NodeInfo = z.infer<typeof nodeSchema>;

const nodeDifferenceSchema = z.object({
  setting: z.string(),
  from: z.array(z.string()).describe(`The names of up to ${NAMED_NODES} nodes with another value`),
});
export type NodeDifference = z.infer<typeof nodeDifferenceSchema>;

export const listedNodeSchema = nodeSchema.extend({
  enrolmentId: z.string().nullable().describe("The enrolment token that registered it"),
  differences: z.array(nodeDifferenceSchema).describe("Where its settings differ from its pool's other online nodes"),
});
export type ListedNode = z.infer<typeof listedNodeSchema>;

const joinFields = {
  token: z.string().describe("Shown once"),
  joinSettings: z.record(z.string(), z.string()).describe("Variables that make a new node like the rest of its pool"),
};

export const createdNodeSchema = nodeSchema.extend(joinFields);
export type CreatedNode = z.infer<typeof createdNodeSchema>;

export const poolSchema = z.object({
  name: z.string(),
  nodes: z.number().int().describe("Nodes that can take work"),
  queued: z.number().int(),
  running: z.number().int(),
  sessions: z.number().int(),
  oldestWaitMs: z.number().int(),
  unsettled: z.number().int().describe("Jobs that have ended and are not yet in the database"),
  paused: z.boolean().describe("Whether tasks are held back until storage has taken those"),
});
export type PoolInfo = z.infer<typeof poolSchema>;

const differenceSchema = z.object({
  setting: z.string(),
  values: z
    .array(
      z.object({
        value: z.string(),
        count: z.number().int().describe("Online nodes that have it"),
        nodes: z.array(z.string()).describe(`The names of up to ${NAMED_NODES} of them`),
      }),
    )
    .describe("The most usual first"),
});
export type Difference = z.infer<typeof differenceSchema>;

export const listedPoolSchema = poolSchema.extend({
  differences: z.array(differenceSchema).describe("The settings in which its online nodes differ"),
});
export type ListedPool = z.infer<typeof listedPoolSchema>;

export const enrolmentRequestSchema = z.strictObject({
  name: nameSchema.optional(),
  pool: poolNameSchema.default(DEFAULT_POOL).describe("The only pool in which it registers nodes"),
});
export type EnrolmentRequest = z.input<typeof enrolmentRequestSchema>;

export const enrolmentSchema = z.object({
  id: z.string(),
  name: z.string().nullable(),
  pool: z.string(),
  nodes: z.number().int().describe("Nodes that it registered, and that are not revoked"),
  createdAt: timeSchema,
});
export type Enrolment = z.infer<typeof enrolmentSchema>;

export const createdEnrolmentSchema = enrolmentSchema.extend(joinFields);
export type CreatedEnrolment = z.infer<typeof createdEnrolmentSchema>;

export const revokeEnrolmentQuerySchema = z.strictObject({
  nodes: z.enum(["true", "false"]).default("false").describe("Also revokes the nodes that it registered"),
});

export const revokedEnrolmentSchema = deletedSchema.extend({ revokedNodes: z.number().int() });
export type RevokedEnrolment = z.infer<typeof revokedEnrolmentSchema>;
