import { type Bytes, randomHex, toUtf8 } from "../../../protocol/encoding.ts";
import { FailureError } from "../../../protocol/errors.ts";
import { ARTIFACT_MARK, BLOB_BYTES, INLINE_BYTES, type Payload } from "../../../protocol/jobs.ts";
import { LIMITS } from "../../../protocol/limits.ts";
import type { Artifact } from "../../../protocol/outputs.ts";
import { type SealingKey, seal } from "../../../protocol/sealing.ts";
import type { ArtifactLabel, ArtifactSink } from "../page/artifacts.ts";
import { tooLarge } from "../support/failures.ts";
import { onMainThread } from "../support/main-thread.ts";

export interface SealedBlob {
  name: string;
  /** Absent for JSON that was too large to travel inline. */
  artifact?: ArtifactLabel;
  sealed: Bytes;
}

function outputsTooLarge(): FailureError {
  const message = `Together the outputs are over ${BLOB_BYTES >> 20} MiB: ask for fewer of them.`;
  return new FailureError("result_too_large", message, { limitBytes: BLOB_BYTES });
}

/** Collects the artifacts of one result, and seals them with it. */
export class ResultBuilder implements ArtifactSink {
  readonly #key: SealingKey;
  /** Holds the place of ARTIFACT_MARK, which JSON.stringify would escape. No page can guess it. */
  readonly #placeholder = randomHex(16);
  readonly #files: { name: string; artifact: ArtifactLabel; bytes: Uint8Array }[] = [];

  constructor(key: SealingKey) {
    this.#key = key;
  }

  add(bytes: Uint8Array, artifact: ArtifactLabel): Artifact {
    if (bytes.length > LIMITS.outputBytes) throw tooLarge(`${artifact.contentType} file`);
    const name = `artifact-${randomHex(8)}`;
    this.#files.push({ name, artifact, bytes });
    return { url: this.#placeholder + name, ...artifact, bytes: bytes.length };
  }

  /** The blobs go to the gateway before the payload does. Artifacts that the value does not hold are left out. */
  async seal(value: unknown): Promise<{ payload: Payload; blobs: SealedBlob[] }> {
    const { files, plain } = await onMainThread(value, () => {
      const json = JSON.stringify(value);
      const files = this.#files.filter(({ name }) => json.includes(this.#placeholder + name));
      // Escapes can make text six times as long, and then it is not worth encoding.
      if (json.length > BLOB_BYTES) throw outputsTooLarge();
      return { files, plain: toUtf8(files.length > 0 ? json.replaceAll(this.#placeholder, ARTIFACT_MARK) : json) };
    });
    const sealed = await seal(this.#key, plain);
    if (sealed.length > BLOB_BYTES) throw outputsTooLarge();
    const blobs: SealedBlob[] = await Promise.all(
      files.map(async ({ bytes, ...file }) => ({ ...file, sealed: await seal(this.#key, bytes as Bytes) })),
    );
    if (sealed.length <= INLINE_BYTES) return { payload: { inline: Buffer.from(sealed).toString("base64") }, blobs };
    const name = `result-${randomHex(8)}`;
    return { payload: { blob: name }, blobs: [...blobs, { name, sealed }] };
  }
}
