import { z } from "zod";
import { CAPABILITIES, engineSchema } from "./browser-options.ts";
import { integerBetween } from "./common.ts";
import { failureSchema } from "./errors.ts";
import { payloadSchema } from "./jobs.ts";
import { closeReasonSchema } from "./sessions.ts";

// The JSON messages on a node's WebSocket. Unknown fields are ignored here, so that one side can be upgraded first.

/** Raised only when an older peer could no longer be understood. */
export const PROTOCOL_VERSION = 1;

/** Why the gateway closes a socket. After any other code the node reconnects. */
export const CLOSE_CODES = { revoked: 4001, replaced: 4002, incompatible: 4003 } as const;

const id = z.string().min(1).max(128);
const count = integerBetween(0, 100_000);

export const engineOfferSchema = z.object({
  name: engineSchema,
  version: z.string().max(100).nullable(),
  capabilities: z.array(z.enum(CAPABILITIES)).max(20),
});
export type EngineOffer = z.infer<typeof engineOfferSchema>;

export const slotsSchema = z.object({ browser: count, http: count, session: count });
export type Slots = z.infer<typeof slotsSchema>;
export type SlotKind = keyof Slots;

/** How a node is set up, where that decides whether a job succeeds. Each value is under its variable's name. */
export const nodeSettingsSchema = z
  .record(z.string().max(64), z.string().max(2000))
  .refine((settings) => Object.keys(settings).length <= 30);
export type NodeSettings = z.infer<typeof nodeSettingsSchema>;

const leaseSchema = z.object({ jobId: id, attempt: z.number().int().min(1) });
export type JobLease = z.infer<typeof leaseSchema>;

const helloSchema = z.object({
  type: z.literal("hello"),
  protocolVersion: z.number().int(),
  version: z.string().max(100),
  /** New for each process. With an unchanged one, a job that the node does not list never reached it. */
  bootId: id,
  /** The default engine comes first. */
  engines: z.array(engineOfferSchema).max(20),
  slots: slotsSchema,
  settings: nodeSettingsSchema.catch({}),
  draining: z.boolean(),
  /** Every job that is running, open, or whose outcome is not yet acknowledged. */
  leases: z.array(leaseSchema).max(100_000),
});
export type Hello = z.infer<typeof helloSchema>;

const replySchema = z.union([
  z.object({ ok: z.literal(true), value: payloadSchema }),
  z.object({ ok: z.literal(false), error: failureSchema }),
]);
export type Reply = z.infer<typeof replySchema>;

export const nodeMessageSchema = z.discriminatedUnion("type", [
  helloSchema,
  z.object({ type: z.literal("heartbeat"), memoryBytes: z.number().min(0) }),
  z.object({ type: z.literal("draining") }),
  /** Kept while the socket is down, and sent after the next welcome. */
  z.object({ type: z.literal("reply"), callId: id, reply: replySchema }),
  /** A browser task's page has arrived, so its scripts and actions can run. */
  leaseSchema.extend({ type: z.literal("loaded") }),
]);
export type NodeMessage = z.infer<typeof nodeMessageSchema>;

const policySchema = z.object({ deniedDomains: z.array(z.string()), requireRobots: z.boolean() });
export type SitePolicy = z.infer<typeof policySchema>;

/**
 * What a call asks for, with the JSON that its sealed `input` and its reply's `value` hold:
 * `open` (SessionJob → null), `actions` (ActionsRequest → ActionsResponse), `live` (LiveRequest → LiveResponse),
 * and `checkProxy` ({ proxy, echoUrl } → ProxyCheck), whose `jobId` names no session and whose payloads are inline.
 */
const operationSchema = z.enum(["open", "actions", "live", "checkProxy"]);
export type Operation = z.infer<typeof operationSchema>;

const assignmentSchema = leaseSchema.extend({
  type: z.literal("task"),
  /** Whose job it is, so that the node can share fairly. An older gateway does not say. */
  accountId: id.optional(),
  key: z.string(),
  spec: payloadSchema,
  /** An `auto` task comes as `http` first, and again as `browser` if it escalates. */
  run: z.enum(["http", "browser"]),
  /** null for `http`. */
  engine: engineSchema.nullable(),
});
export type Assignment = z.infer<typeof assignmentSchema>;

const callSchema = z.object({
  type: z.literal("call"),
  /** Unanswered calls are sent again after a reconnect. One whose id was seen is not run again: it gets the first's reply. */
  callId: id,
  jobId: id,
  /** As in an assignment. */
  accountId: id.optional(),
  key: z.string(),
  operation: operationSchema,
  input: payloadSchema,
  /** For `open`. */
  engine: engineSchema.optional(),
});
export type Call = z.infer<typeof callSchema>;

export const gatewayMessageSchema = z.discriminatedUnion("type", [
  z.object({
    type: z.literal("welcome"),
    protocolVersion: z.number().int(),
    heartbeatMs: z.number(),
    policy: policySchema,
  }),
  z.object({ type: z.literal("policy"), policy: policySchema }),
  /** Answers each heartbeat, so that a node notices a socket that died silently. */
  z.object({ type: z.literal("alive") }),
  assignmentSchema,
  /** The job is no longer this node's: stop it, save nothing, report nothing. */
  leaseSchema.extend({ type: z.literal("cancel") }),
  callSchema,
  /** Save the profile, close the session and report `closed` by callback. */
  z.object({ type: z.literal("close"), jobId: id, reason: closeReasonSchema }),
  /** Finish what is held, then stop. */
  z.object({ type: z.literal("drain") }),
]);
export type GatewayMessage = z.infer<typeof gatewayMessageSchema>;
