import { toUtf8 } from "../../../protocol/encoding.ts";
import { ARTIFACT_MARK, type Payload } from "../../../protocol/jobs.ts";
import { openedLength, unsealChunks } from "../../../protocol/sealing.ts";
import { equalDigests } from "../../../protocol/signing.ts";
import type { Env } from "../env.ts";
import { endpoint, type RequestContext } from "../http/endpoint.ts";
import { ApiError } from "../http/errors.ts";
import { JSON_HEADERS, streamOf } from "../http/responses.ts";
import { keyedDigest, sealingKey } from "../secrets.ts";
import { blobKey, type JobAttempt, openPayload } from "./payloads.ts";

const LINK_LIFETIME_MS = 3_600_000;
const SHOWN_INLINE = new Set(["image/png", "image/jpeg"]);

const linkSignature = (env: Env, grant: string): Promise<string> => keyedDigest(env, "artifact", grant);

/** The start of a signed URL for the artifacts of one attempt. A blob's name completes it. */
export async function artifactPrefix(
  { env, origin }: RequestContext,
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

export interface PayloadAnswer {
  job: JobAttempt;
  payload: Payload;
  keptUntil?: number;
  /** JSON text that goes around the payload's own. */
  before?: string;
  after?: string;
}

/** Answers with a node's JSON, unparsed and with its artifact links signed. null when the payload is gone. */
export async function payloadResponse(context: RequestContext, answer: PayloadAnswer): Promise<Response | null> {
  const { job, payload, keptUntil, before = "", after = "" } = answer;
  const content = await openPayload(context.env, job, payload);
  if (content === null) return null;
  if (typeof content === "string") {
    const parts = content.split(ARTIFACT_MARK);
    const prefix = parts.length > 1 ? await artifactPrefix(context, job, keptUntil) : "";
    return new Response(before + parts.join(prefix) + after, { headers: JSON_HEADERS });
  }
  const linked = withLinks(content, await artifactPrefix(context, job, keptUntil));
  async function* whole(): AsyncGenerator<Uint8Array> {
    yield toUtf8(before);
    yield* linked;
    yield toUtf8(after);
  }
  return new Response(streamOf(whole()), { headers: JSON_HEADERS });
}

function disposition(contentType: string, filename: string): string {
  if (SHOWN_INLINE.has(contentType)) return "inline";
  const encoded = encodeURIComponent(filename.toWellFormed()).replace(
    /['()*]/g,
    (char) => `%${char.charCodeAt(0).toString(16)}`,
  );
  return `attachment; filename*=UTF-8''${encoded}`;
}

export const artifactEndpoint = endpoint({
  method: "GET",
  path: "/v1/artifacts/:token/:name",
  summary: "Download an artifact by the signed URL in a result",
  access: "open",
  produces: "application/octet-stream",
  async handle({ env, params: { token, name } }) {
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
    const opened = streamOf(unsealChunks(await sealingKey(env, jobId), object.body));
    return new Response(opened.pipeThrough(new FixedLengthStream(openedLength(object.size))), {
      headers: {
        "content-type": contentType,
        "content-disposition": disposition(contentType, filename),
        // The bytes are a stranger's. Should a browser show them all the same, they get no origin and no scripts.
        "content-security-policy": "sandbox; default-src 'none'",
        "referrer-policy": "no-referrer",
      },
    });
  },
});
