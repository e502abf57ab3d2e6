import { fromBase64, toBase64, toUtf8 } from "../../../../protocol/encoding.ts";
import { INLINE_BYTES, type Payload } from "../../../../protocol/jobs.ts";
import { seal, unsealChunks, unsealText } from "../../../../protocol/sealing.ts";
import type { Env } from "../../platform/env.ts";
import { sealingKey } from "../../platform/secrets.ts";

/** What the gateway writes for a job is filed under this attempt; a node's attempts count from 1. */
export const INPUT_ATTEMPT = 0;

export interface JobAttempt {
  jobId: string;
  attempt: number;
}

const jobPrefix = (jobId: string): string => `jobs/${jobId}/`;
export const blobKey = ({ jobId, attempt }: JobAttempt, name: string): string =>
  `${jobPrefix(jobId)}${attempt}/${name}`;

/** A payload as D1 keeps it. One of the two is null. */
export interface PayloadColumns {
  blob: string | null;
  inline: string | null;
}

export const payloadColumns = (payload: Payload): PayloadColumns => ({ blob: null, inline: null, ...payload });
export const payloadOf = ({ blob, inline }: PayloadColumns): Payload =>
  blob === null ? { inline: inline ?? "" } : { blob };

export interface PreparedInput {
  key: string;
  payload: Payload;
  /** Writes the blob, if the payload names one. */
  store(): Promise<unknown>;
}

/** Seals a value under the job's key. */
export async function prepareInput(env: Env, jobId: string, name: string, value: unknown): Promise<PreparedInput> {
  const key = await sealingKey(env, jobId);
  const sealed = await seal(key, toUtf8(JSON.stringify(value)));
  if (sealed.length <= INLINE_BYTES) return { key, payload: { inline: toBase64(sealed) }, store: async () => null };
  const store = (): Promise<unknown> => env.BLOBS.put(blobKey({ jobId, attempt: INPUT_ATTEMPT }, name), sealed);
  return { key, payload: { blob: name }, store };
}

/** A node's payload: as text when it came inline, as chunks when it is a blob, and null when it is gone or garbled. */
export async function openPayload(
  env: Env,
  job: JobAttempt,
  payload: Payload,
): Promise<string | AsyncGenerator<Uint8Array> | null> {
  const key = await sealingKey(env, job.jobId);
  if ("inline" in payload) return unsealText(key, payload.inline).catch(() => null);
  const object = await env.BLOBS.get(blobKey(job, payload.blob));
  return object && unsealChunks(key, object.body);
}

/** The blob that an inline payload becomes. A node gives no blob this name. */
export const MOVED_PAYLOAD = "moved-payload";
/** A shorter one takes less of D1 than its task's row. */
export const WORTH_MOVING_CHARS = 512;

export async function movePayload(env: Env, job: JobAttempt, inline: string): Promise<Payload> {
  await env.BLOBS.put(blobKey(job, MOVED_PAYLOAD), fromBase64(inline));
  return { blob: MOVED_PAYLOAD };
}

export const deleteBlobs = (env: Env, jobId: string): Promise<void> => deleteUnder(env, jobPrefix(jobId));

export async function deleteUnder(env: Env, prefix: string): Promise<void> {
  for (let more = true; more; ) {
    const { objects, truncated } = await env.BLOBS.list({ prefix });
    if (objects.length > 0) await env.BLOBS.delete(objects.map((object) => object.key));
    more = truncated;
  }
}
