import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Failure } from "../../../protocol/errors.ts";
import { ARTIFACT_OUTPUTS, OUTPUT_NAMES } from "../../../protocol/names.ts";
import type { Artifact, OutputName } from "../../../protocol/outputs.ts";
import type { TaskResult } from "../../../protocol/tasks.ts";
import { onThisOrigin } from "../../lib/files.ts";
import { bytes, words } from "../../lib/format.ts";
import { keysOf } from "../../lib/labels.ts";
import { Code } from "../../ui/code.tsx";
import { Segments } from "../../ui/fields.tsx";
import { Icon } from "../../ui/icon.tsx";
import { Empty, Notice } from "../../ui/states.tsx";

/** These are shown first, in this order. */
const LEADING: OutputName[] = ["screenshot", "markdown", "html", "text", "links", "images", "pdf", "snapshot"];
const LABELS: Partial<Record<OutputName, string>> = { html: "HTML", pdf: "PDF", body: "Raw body" };
export const OUTPUTS = Object.fromEntries(
  [...LEADING, ...OUTPUT_NAMES].map((name) => [name, LABELS[name] ?? words(name)]),
) as Record<OutputName, string>;
const PARTS = { ...OUTPUTS, extract: "Extract", actions: "Actions", headers: "Headers" };
type Part = keyof typeof PARTS;

export const asJson = (value: unknown): string => JSON.stringify(value, null, 2);

export function Download({ artifact }: { artifact: Artifact }): VNode {
  return (
    <a class="button" href={onThisOrigin(artifact.url)} download={artifact.name ?? ""}>
      <Icon name="download" />
      Download ({bytes(artifact.bytes)})
    </a>
  );
}

function PartView({ result, part }: { result: TaskResult; part: Part }): VNode {
  if (part === "screenshot" && result.screenshot) {
    const url = onThisOrigin(result.screenshot.url);
    return (
      <a class="shot" href={url} target="_blank" rel="noreferrer">
        <img src={url} alt="Screenshot of the page" />
      </a>
    );
  }
  const artifact = ARTIFACT_OUTPUTS.some((name) => name === part) && (result[part] as Artifact | undefined);
  if (artifact) return <Empty icon="download" title={artifact.contentType} action={<Download artifact={artifact} />} />;
  const value = result[part];
  return <Code label={PARTS[part]} text={typeof value === "string" ? value : asJson(value)} />;
}

/** What a page gave is only ever shown as text, never rendered. */
export function Outputs({ result }: { result: TaskResult }): VNode {
  const parts = keysOf(PARTS).filter((name) => result[name] !== undefined);
  const [chosen, setChosen] = useState<Part>();
  const part = parts.find((name) => name === chosen) ?? parts[0] ?? "headers";
  const options = Object.fromEntries(parts.map((name) => [name, PARTS[name]])) as Record<Part, string>;
  return (
    <>
      <Segments look="tabs" label="Output" options={options} value={part} onChange={setChosen} />
      <PartView key={part} result={result} part={part} />
    </>
  );
}

export function TaskFailure({ error }: { error: Failure }): VNode {
  return (
    <>
      <Notice tone="bad">
        <strong>{words(error.code)}.</strong> {error.message}
      </Notice>
      {Object.keys(error.details ?? {}).length > 0 && <Code label="the error's details" text={asJson(error.details)} />}
    </>
  );
}
