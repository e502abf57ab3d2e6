import type { VNode } from "preact";
import type { Artifact } from "../../../protocol/outputs.ts";
import { onThisOrigin } from "../../lib/files.ts";
import { bytes } from "../../lib/format.ts";
import { Icon } from "../../ui/icon.tsx";
import { Empty } from "../../ui/states.tsx";

export function Download({ artifact }: { artifact: Artifact }): VNode {
  return (
    <a class="button" href={onThisOrigin(artifact.url)} download={artifact.name ?? ""}>
      <Icon name="download" />
      Download ({bytes(artifact.bytes)})
    </a>
  );
}

export function FileOffer({ artifact }: { artifact: Artifact }): VNode {
  return <Empty icon="download" title={artifact.contentType} action={<Download artifact={artifact} />} />;
}

export function Screenshot({ artifact }: { artifact: Artifact }): VNode {
  const url = onThisOrigin(artifact.url);
  return (
    <a class="shot" href={url} target="_blank" rel="noreferrer">
      <img src={url} alt="Screenshot of the page" />
    </a>
  );
}
