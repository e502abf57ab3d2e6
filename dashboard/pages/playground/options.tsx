import type { VNode } from "preact";
import type { OutputName } from "../../../protocol/outputs.ts";
import type { WaitUntil } from "../../../protocol/page-options.ts";
import type { Mode } from "../../../protocol/tasks.ts";
import { keysOf, MODES } from "../../lib/labels.ts";
import { Check, Group, Input, Segments, Select, TextArea } from "../../ui/fields.tsx";
import { OUTPUTS } from "../tasks/outputs.tsx";
import { type Draft, isPossible, JSON_FIELDS, outputsOf } from "./draft.ts";

const MODE_HINTS: Record<Mode, string> = {
  browser: "A real browser, with JavaScript.",
  http: "One request and no browser. The fastest.",
  auto: "HTTP first, and a browser if the page needs one.",
};

const WAITS: Record<WaitUntil, string> = {
  domcontentloaded: "DOM loaded",
  load: "Load",
  networkidle: "Network idle",
  settled: "Settled",
};

export function Options({ draft, change }: { draft: Draft; change(changes: Partial<Draft>): void }): VNode {
  const outputs = outputsOf(draft);
  const inBrowser = draft.mode !== "http";
  const toggle = (output: OutputName, on: boolean): void =>
    change({ outputs: keysOf(OUTPUTS).filter((name) => (name === output ? on : draft.outputs.includes(name))) });
  const text = (name: keyof Draft): object => ({
    value: draft[name],
    autocapitalize: "none",
    onInput: (event: InputEvent) => change({ [name]: (event.currentTarget as HTMLInputElement).value }),
  });
  const json = (name: keyof typeof JSON_FIELDS, hint: string, disabled = false): VNode => {
    const { label, example } = JSON_FIELDS[name];
    return (
      <TextArea label={label} class="source" placeholder={example} hint={hint} disabled={disabled} {...text(name)} />
    );
  };
  return (
    <>
      <Input label="URL" placeholder="https://example.com" inputMode="url" required {...text("url")} />
      <Group legend="Mode">
        <Segments label="Mode" options={MODES} value={draft.mode} onChange={(mode) => change({ mode })} />
        <small>{MODE_HINTS[draft.mode]}</small>
      </Group>
      <Group legend="Outputs" look="chips">
        {keysOf(OUTPUTS).map((output) => (
          <Check
            key={output}
            label={OUTPUTS[output]}
            checked={outputs.includes(output)}
            disabled={!isPossible(draft, output)}
            onChange={(event) => toggle(output, event.currentTarget.checked)}
          />
        ))}
      </Group>
      <div class="choices">
        <Check
          label="Screenshot of the full page"
          checked={draft.fullPage}
          disabled={!outputs.includes("screenshot")}
          onChange={(event) => change({ fullPage: event.currentTarget.checked })}
        />
        <Check
          label="Main content only"
          checked={draft.mainContent}
          disabled={!outputs.includes("markdown")}
          onChange={(event) => change({ mainContent: event.currentTarget.checked })}
        />
      </div>
      {outputs.includes("markdown") && (
        <div class="fields">
          <Input label="Include in Markdown" placeholder="article, .post" {...text("include")} />
          <Input label="Exclude from it" placeholder=".ad, aside" {...text("exclude")} />
        </div>
      )}
      <div class="fields">
        <Select
          label="Wait until"
          options={WAITS}
          value={draft.waitUntil}
          disabled={!inBrowser}
          onChange={(waitUntil) => change({ waitUntil: waitUntil as WaitUntil })}
        />
        <Input label="Wait for" placeholder="CSS or XPath" {...text("selector")} />
      </div>
      {json("actions", inBrowser ? "JSON. They run before the outputs are read." : "They need a browser.", !inBrowser)}
      {json("extract", "JSON: a selector or a rule for each name.")}
      <Input label="Profile" placeholder="Name or id" {...text("profile")} />
      <Input
        label="Proxy"
        placeholder="http://user:password@host:port"
        hint="This browser does not store it. The call in code includes it."
        {...text("proxy")}
      />
    </>
  );
}
