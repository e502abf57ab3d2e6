import { toUtf8 } from "../../../../protocol/encoding.ts";
import { ARTIFACT_MARK, type Payload } from "../../../../protocol/jobs.ts";
import { openedLength, unsealChunks } from "../../../../protocol/sealing.ts";
import { equalDigests } from "../../../../protocol/signing.ts";
import type { Env, ServiceContext } from "../../platform/env.ts";
import { ApiError } from "../../platform/errors.ts";
import { keyedDigest, sealingKey } from "../../platform/secrets.ts";
import { blobKey, type JobAttempt, openPayload } from "./payloads.ts";

const LINK_LIFETIME_MS = 3_600_000;

const linkSignature = (env: Env, grant: string): Promise<string> => keyedDigest(env, "artifact", grant);

/** The start of a signed URL for the artifacts of one attempt. A blob's name completes it. */
export async function artifactPrefix(
  { env, origin }: ServiceContext,
  { jobId, attempt }: JobAttempt,
  keptUntil = Number.POSITIVE_INFINITY,
): Promise<string> {
  const grant = `${jobId}.${attempt}.${Math.min(Date.now() + LINK_LIFETIME_MS, keptUntil)}`;
  return `${origin}/v1/artifacts/${grant}.${await linkSignature(env, grant)}/`;
}

async function* withLinks(chunks: AsyncIterable<Uint8Array>, prefix: string): AsyncGenerator<Uint8Array> {
  const mark = ARTIFACT_MARK.charCodeAt(0);
  for await (const chunk of chunks) {
    let from = 0;
    for (let at = chunk.indexOf(mark); at >= 0; at = chunk.indexOf(mark, from)) {
      yield chunk.slice(from, at);
      yield toUtf8(prefix);
      from = at + 1;
    }
    yield chunk.subarray(from);
  }
}

/** A node's JSON, whole or in chunks. It can take many megabytes, so the gateway passes it on unparsed. */
export type RawJson = string | AsyncGenerator<Uint8Array>;

/** A node's answer with its artifact links signed, or null when it is gone. */
export async function openNodeJson(
  context: ServiceContext,
  job: JobAttempt,
  payload: Payload,
  keptUntil?: number,
): Promise<RawJson | null> {
  const content = await openPayload(context.env, job, payload);
  if (content === null) return null;
  if (typeof content !== "string") return withLinks(content, await artifactPrefix(context, job, keptUntil));
  const parts = content.split(ARTIFACT_MARK);
  return parts.length > 1 ? parts.join(await artifactPrefix(context, job, keptUntil)) : content;
}

export interface OpenArtifact {
  contentType: string;
  filename: string;
  bytes: number;
  chunks: AsyncGenerator<Uint8Array>;
}

/** `token` and `name` are the last two segments of the artifact's signed URL. */
export async function openArtifact(env: Env, token: string, name: string): Promise<OpenArtifact> {
  const [jobId = "", attempt, expiresAt, signature = "", ...rest] = token.split(".");
  if (rest.length > 0 || !equalDigests(signature, await linkSignature(env, `${jobId}.${attempt}.${expiresAt}`))) {
    throw new ApiError("forbidden", "This artifact link is not valid. Use the URL exactly as the result gives it.");
  }
  if (Number(expiresAt) <= Date.now()) {
    throw new ApiError("result_expired", "This artifact link has expired. Read the task again for a new one.");
  }
  const object = name.length <= 128 && (await env.BLOBS.get(blobKey({ jobId, attempt: Number(attempt) }, name)));
  if (!object) throw new ApiError("result_expired", "This artifact was erased, or is past its retention.");
  const { contentType = "application/octet-stream", filename = name } = object.customMetadata ?? {};
  const chunks = unsealChunks(await sealingKey(env, jobId), object.body);
  return { contentType, filename, bytes: openedLength(object.size), chunks };
}
