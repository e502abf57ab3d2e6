import { z } from "zod";
import { failureSchema } from "./errors.ts";
import { LIMITS } from "./limits.ts";
import type { SealingKey } from "./sealing.ts";
import { closeReasonSchema, type SessionSpec } from "./sessions.ts";
import type { TaskSpec } from "./tasks.ts";

// A job is a task or a session. Whatever a node and the gateway exchange about one is sealed with the job's own key.

/** Sealed data up to this size travels inside a message. Anything larger is a blob in R2. */
export const INLINE_BYTES = 96 * 1024;
/** The largest blob, which leaves room for a result that holds several outputs at their limit. */
export const BLOB_BYTES = 3 * LIMITS.outputBytes + 1024 * 1024;

export const blobNameSchema = z.string().regex(/^[a-z0-9][a-z0-9._-]{0,127}$/i);

export const payloadSchema = z.union([
  z.strictObject({ inline: z.string().max(2 * INLINE_BYTES) }),
  z.strictObject({ blob: blobNameSchema }),
]);
export type Payload = z.infer<typeof payloadSchema>;

/**
 * In a result's JSON, an artifact's URL is this raw byte followed by the blob's name. JSON text never holds the byte,
 * so the gateway can put a freshly signed prefix in its place while streaming, without parsing.
 */
export const ARTIFACT_MARK = "\u0001";

/**
 * How the JSON of a result starts if its node knew no `warnings`: a browser's, and one from http mode. Newer nodes write
 * `warnings` first, so the gateway can add the field to the others without parsing them.
 */
export const STARTS_WITHOUT_WARNINGS = ['{"url":', '{"statusCode":'];

/** How a node reaches the profile of a job. The profile's identity fields and proxy are already in the spec. */
export interface ProfileAccess {
  id: string;
  /** Seals both parts: `state`, a Playwright storage state, and `fingerprint`, which only the engine reads. */
  key: SealingKey;
}
export type ProfilePart = "state" | "fingerprint";

/** What the `spec` payload holds. Its `url` is final: macro and `params` are already applied. */
export type TaskJob = Omit<TaskSpec, "macro" | "query" | "params"> & { profileAccess?: ProfileAccess };
export type SessionJob = SessionSpec & { profileAccess?: ProfileAccess };

const storedArtifactSchema = z.object({
  blob: blobNameSchema,
  contentType: z.string().max(255),
  bytes: z.number().int(),
});
export type StoredArtifact = z.infer<typeof storedArtifactSchema>;

/** The body of the signed callback. */
export const outcomeSchema = z.discriminatedUnion("status", [
  z.object({ status: z.literal("succeeded"), result: payloadSchema }),
  /** Diagnostics that the gateway cannot take are dropped, so that they never cost it the failure. */
  z.object({
    status: z.literal("failed"),
    error: failureSchema,
    diagnostics: payloadSchema.optional().catch(undefined),
    /** Repeats the message `loaded`, which a callback can overtake. */
    loaded: z.boolean().optional().catch(undefined),
  }),
  /** An `auto` task's page needs a browser. */
  z.object({ status: z.literal("escalated") }),
  /** The node gives a task back without having started it. */
  z.object({ status: z.literal("declined") }),
  z.object({
    status: z.literal("closed"),
    reason: closeReasonSchema,
    /** From the reply to `open` until the close, so that a late callback costs the customer nothing. */
    durationMs: z.number().min(0),
    trace: storedArtifactSchema.optional(),
  }),
]);
export type Outcome = z.infer<typeof outcomeSchema>;

/**
 * The routes a node calls, each signed (see node-auth.ts) with the job's attempt; a session's attempt is 1.
 * A 2xx answer is an acknowledgement. 409 means that the node does not hold the job and should forget it.
 * 400 and 413 are final too; anything else is worth another try.
 */
export const NODE_ROUTES = {
  /** GET, upgraded to the node's WebSocket. */
  connect: "/internal/connect",
  /** POST an Outcome, after the blobs that it names. */
  outcome: (jobId: string): string => `/internal/jobs/${jobId}/outcome`,
  /** GET a blob that the gateway named in a payload. */
  input: (jobId: string, name: string): string => `/internal/jobs/${jobId}/inputs/${name}`,
  /** PUT a sealed blob, with a Content-Length. */
  blob: (jobId: string, name: string, artifact?: { contentType: string; name?: string }): string => {
    const query = new URLSearchParams({ type: artifact?.contentType ?? "application/json" });
    if (artifact?.name) query.set("filename", artifact.name);
    return `/internal/jobs/${jobId}/blobs/${name}?${query}`;
  },
  /**
   * GET a sealed part (204 when there is none), or PUT one. Only a session may PUT `state`.
   * The first `fingerprint` that is PUT stays, and the answer's body is the one that stayed.
   */
  profile: (jobId: string, part: ProfilePart): string => `/internal/jobs/${jobId}/profile/${part}`,
} as const;
