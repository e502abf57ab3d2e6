import type { VNode } from "preact";
import { ARTIFACT_OUTPUTS, OUTPUT_NAMES } from "../../../protocol/names.ts";
import type { Artifact, OutputName } from "../../../protocol/outputs.ts";
import type { TaskResult } from "../../../protocol/tasks.ts";
import { asJson, words } from "../../lib/format.ts";
import { keysOf } from "../../lib/labels.ts";
import { Code } from "../../ui/code.tsx";
import { Notice } from "../../ui/states.tsx";
import { Tabs } from "../../ui/tabs.tsx";
import { ActionResults } from "./action-results.tsx";
import { FileOffer, Screenshot } from "./artifacts.tsx";
import { ConsoleLog, RequestLog } from "./logs.tsx";
import { Meta } from "./meta.tsx";

/** These are shown first, in this order. */
const LEADING: OutputName[] = ["screenshot", "markdown", "html", "text", "links", "images", "pdf", "snapshot"];
const LABELS: Partial<Record<OutputName, string>> = { html: "HTML", pdf: "PDF", body: "Raw body" };
export const OUTPUTS = Object.fromEntries(
  [...LEADING, ...OUTPUT_NAMES].map((name) => [name, LABELS[name] ?? words(name)]),
) as Record<OutputName, string>;
const PARTS = { ...OUTPUTS, extract: "Extract", actions: "Actions", headers: "Headers" };

interface OutputsProps {
  result: TaskResult;
  actionTypes?: string[];
}

function PartView({ result, actionTypes, part }: OutputsProps & { part: keyof typeof PARTS }): VNode {
  if (part === "screenshot" && result.screenshot) return <Screenshot artifact={result.screenshot} />;
  if (part === "meta" && result.meta) return <Meta meta={result.meta} />;
  if (part === "console" && result.console) return <ConsoleLog messages={result.console} />;
  if (part === "network" && result.network) return <RequestLog requests={result.network} none="No request was made." />;
  if (part === "actions" && result.actions) return <ActionResults results={result.actions} types={actionTypes} />;
  const value = result[part];
  if (value && ARTIFACT_OUTPUTS.some((name) => name === part)) return <FileOffer artifact={value as Artifact} />;
  return <Code label={PARTS[part]} text={typeof value === "string" ? value : asJson(value)} />;
}

/** What a page gave is only ever shown as text, never rendered. */
export function Outputs(props: OutputsProps): VNode {
  const { result } = props;
  const parts = keysOf(PARTS).filter((part) => result[part] !== undefined);
  const views = Object.fromEntries(parts.map((part) => [PARTS[part], () => <PartView {...props} part={part} />]));
  return (
    <>
      {/* A result from an earlier release has no warnings. */}
      {result.warnings?.map(({ code, message }, at) => (
        <Notice key={at} tone="warn">
          <strong>{words(code)}.</strong> {message}
        </Notice>
      ))}
      <Tabs label="Output" views={views} />
    </>
  );
}
