import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { HTTP_OUTPUTS } from "../../../protocol/names.ts";
import type { OutputName } from "../../../protocol/outputs.ts";
import type { Mode, Task } from "../../../protocol/tasks.ts";
import { api } from "../../lib/api.ts";
import { between, plural, withScheme } from "../../lib/format.ts";
import { onSubmit } from "../../lib/forms.ts";
import { keysOf, MODES } from "../../lib/labels.ts";
import { useAction, useQuery } from "../../lib/queries.ts";
import { href } from "../../lib/router.ts";
import { signedIn } from "../../lib/sign-in.ts";
import { createStore, useStore } from "../../lib/store.ts";
import { Button } from "../../ui/button.tsx";
import { Code } from "../../ui/code.tsx";
import { Check, Group, Input, Segments } from "../../ui/fields.tsx";
import { Card, Page } from "../../ui/layout.tsx";
import { Empty, ErrorNotice, Loaded } from "../../ui/states.tsx";
import { Named, Status } from "../../ui/values.tsx";
import { OUTPUTS } from "../tasks/outputs.tsx";
import { cancelTask, isLive, loadTask, Outcome, taskPollMs } from "../tasks/task.tsx";
import { type Call, LANGUAGES, type Language, snippet } from "./snippets.ts";

const MODE_HINTS: Record<Mode, string> = {
  browser: "A real browser, with JavaScript.",
  http: "One request and no browser. The fastest.",
  auto: "HTTP first, and a browser if the page needs one.",
};

const FIRST_DRAFT = {
  url: "",
  mode: "browser" as Mode,
  outputs: ["screenshot", "markdown"] as OutputName[],
  fullPage: false,
  selector: "",
  profile: "",
};
type Draft = typeof FIRST_DRAFT;

// Outside the component, so that the form and its result are still there after a look at another page.
const draftStore = createStore(FIRST_DRAFT);
const taskStore = createStore<Task | null>(null);
let ownerKeyId: string | undefined;
signedIn.subscribe(() => {
  const keyId = signedIn.get()?.customer?.keyId;
  if (keyId === ownerKeyId) return;
  ownerKeyId = keyId;
  draftStore.set(FIRST_DRAFT);
  taskStore.set(null);
});

const change = (changes: Partial<Draft>): void => draftStore.set({ ...draftStore.get(), ...changes });

const isPossible = (output: OutputName, mode: Mode): boolean => mode !== "http" || HTTP_OUTPUTS.includes(output);

function callOf({ url, mode, fullPage, selector, profile, outputs: chosen }: Draft): Call {
  const outputs = chosen.filter((output) => isPossible(output, mode));
  return {
    url: withScheme(url.trim() || "example.com"),
    mode: mode === "browser" ? undefined : mode,
    outputs,
    screenshot: fullPage && outputs.includes("screenshot") ? { fullPage } : undefined,
    waitFor: selector.trim() ? { selectors: [selector.trim()] } : undefined,
    profile: profile.trim() || undefined,
  };
}

function Options({ draft }: { draft: Draft }): VNode {
  const { outputs } = callOf(draft);
  const toggle = (output: OutputName, on: boolean): void =>
    change({ outputs: keysOf(OUTPUTS).filter((name) => (name === output ? on : draft.outputs.includes(name))) });
  const text = (name: "url" | "selector" | "profile"): object => ({
    value: draft[name],
    onInput: (event: InputEvent) => change({ [name]: (event.currentTarget as HTMLInputElement).value }),
  });
  return (
    <>
      <Input
        label="URL"
        placeholder="https://example.com"
        inputMode="url"
        autocapitalize="none"
        required
        {...text("url")}
      />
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
            disabled={!isPossible(output, draft.mode)}
            onChange={(event) => toggle(output, event.currentTarget.checked)}
          />
        ))}
      </Group>
      <Check
        label="Screenshot of the full page"
        checked={draft.fullPage}
        disabled={!outputs.includes("screenshot")}
        onChange={(event) => change({ fullPage: event.currentTarget.checked })}
      />
      <div class="fields">
        <Input label="Wait for" placeholder="CSS or XPath" {...text("selector")} />
        <Input label="Profile" placeholder="Name or id" {...text("profile")} />
      </div>
    </>
  );
}

function Result({ first }: { first: Task }): VNode {
  const query = useQuery(() => loadTask(first.id), first.id, taskPollMs);
  const summary = useRef<HTMLDivElement>(null);
  // On a phone the result is below the form.
  useEffect(() => void summary.current?.scrollIntoView({ block: "center" }), []);
  const ended = (task: Task): string =>
    [
      task.result && `HTTP ${task.result.statusCode}`,
      between(task.createdAt, task.finishedAt),
      plural(task.credits, "credit"),
    ]
      .filter(Boolean)
      .join(" · ");
  return (
    <Loaded query={{ ...query, data: query.data ?? first }}>
      {(task) => (
        <>
          <div class="summary" role="status" ref={summary}>
            <Named name={task.result?.title || task.url || ""} detail={!isLive(task) && ended(task)} />
            <Status value={task.status} />
            {isLive(task) && <Button onClick={() => cancelTask(task)}>Stop</Button>}
            <a class="button" href={href(`/tasks/${task.id}`)}>
              Details
            </a>
          </div>
          <Outcome task={task} />
        </>
      )}
    </Loaded>
  );
}

export function Playground(): VNode {
  const draft = useStore(draftStore);
  const task = useStore(taskStore);
  const [language, setLanguage] = useState<Language>("curl");
  const { busy, error, run } = useAction();
  const call = callOf(draft);
  const submit = async (): Promise<void> => taskStore.set(await api.tasks.create(call, { waitMs: 3000 }));
  return (
    <Page title="Playground" about="Run a real task at the usual price, then copy the call.">
      <div class="split form-first">
        <Card>
          <form class="stack" onSubmit={onSubmit(() => run(submit))}>
            <Options draft={draft} />
            <ErrorNotice error={error} />
            <Button look="primary" icon="play" busy={busy}>
              Run
            </Button>
          </form>
        </Card>
        <div class="stack">
          <Card>
            {task ? (
              <Result key={task.id} first={task} />
            ) : (
              <Empty icon="play" title="The result appears here">
                Enter a URL, choose the outputs and run it.
              </Empty>
            )}
          </Card>
          <Card
            title="The same call in code"
            actions={<Segments label="Language" options={LANGUAGES} value={language} onChange={setLanguage} />}
          >
            <Code label="the call" text={snippet(language, location.origin, call)} />
          </Card>
        </div>
      </div>
    </Page>
  );
}
