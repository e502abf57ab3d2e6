import { z } from "zod";
import { DEFAULT_POOL, nameSchema, poolNameSchema, timeSchema } from "./common.ts";
import { engineOfferSchema, slotsSchema } from "./node-messages.ts";

export const nodeRequestSchema = z.strictObject({ name: nameSchema, pool: poolNameSchema.default(DEFAULT_POOL) });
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

export const createdNodeSchema = nodeSchema.extend({ token: z.string().describe("Shown once") });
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
