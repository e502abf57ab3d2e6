import { openArtifact } from "../../services/jobs/artifacts.ts";
import { endpoint } from "../http/endpoint.ts";
import { streamOf } from "../http/responses.ts";

const SHOWN_INLINE = new Set(["image/png", "image/jpeg"]);

function disposition(contentType: string, filename: string): string {
  if (SHOWN_INLINE.has(contentType)) return "inline";
  const encoded = encodeURIComponent(filename.toWellFormed()).replace(
    /['()*]/g,
    (char) => `%${char.charCodeAt(0).toString(16)}`,
  );
  return `attachment; filename*=UTF-8''${encoded}`;
}

export const artifactEndpoint = endpoint("getArtifact", "GET /v1/artifacts/:token/:name", {
  summary: "Download an artifact by the signed URL in a result",
  access: "open",
  produces: "application/octet-stream",
  async handle({ env, params }) {
    const { contentType, filename, bytes, chunks } = await openArtifact(env, params.token, params.name);
    return new Response(streamOf(chunks).pipeThrough(new FixedLengthStream(bytes)), {
      headers: {
        "content-type": contentType,
        "content-disposition": disposition(contentType, filename),
        // The bytes come from a visited site. If a browser shows them anyway, they get no origin and no scripts.
        "content-security-policy": "sandbox; default-src 'none'",
        "referrer-policy": "no-referrer",
      },
    });
  },
});
