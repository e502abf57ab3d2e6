import type { Artifact } from "../../../protocol/outputs.ts";

export interface ArtifactLabel {
  contentType: string;
  name?: string;
}

/** Takes a file that a job made, and gives what stands for it in the result. */
export interface ArtifactSink {
  add(bytes: Uint8Array, label: ArtifactLabel): Artifact;
}
