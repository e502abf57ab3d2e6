import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { Task } from "../../../protocol/tasks.ts";
import { api } from "../../lib/api.ts";
import { between, messageOf, plural } from "../../lib/format.ts";
import { onSubmit } from "../../lib/forms.ts";
import { useAction, useQuery } from "../../lib/queries.ts";
import { href } from "../../lib/router.ts";
import { signedIn } from "../../lib/sign-in.ts";
import { createStore, useStore } from "../../lib/store.ts";
import { Button } from "../../ui/button.tsx";
import { Code } from "../../ui/code.tsx";
import { Segments } from "../../ui/fields.tsx";
import { Card, Page } from "../../ui/layout.tsx";
import { Empty, ErrorNotice, Loaded } from "../../ui/states.tsx";
import { Named, Status } from "../../ui/values.tsx";
import { isLive, loadTask, taskPollMs } from "../tasks/loading.ts";
import { Outcome } from "../tasks/outcome.tsx";
import { cancelTask } from "../tasks/task.tsx";
import { type Draft, FIRST_DRAFT, requestOf } from "./draft.ts";
import { Options } from "./options.tsx";
import { LANGUAGES, type Language, snippet } from "./snippets.ts";

interface Run {
  /** The task as it was accepted. */
  first: Task;
  actionTypes?: string[];
}

// Outside the component, so that the form and its result are still there after a look at another page.
// Only in memory, because the form may hold passwords.
const draftStore = createStore(FIRST_DRAFT);
const runStore = createStore<Run | null>(null);
let ownerKeyId: string | undefined;
signedIn.subscribe(() => {
  const keyId = signedIn.get()?.customer?.keyId;
  if (keyId === ownerKeyId) return;
  ownerKeyId = keyId;
  draftStore.set(FIRST_DRAFT);
  runStore.set(null);
});

const change = (changes: Partial<Draft>): void => draftStore.set({ ...draftStore.get(), ...changes });

async function submit(draft: Draft): Promise<void> {
  const request = requestOf(draft);
  const first = await api.tasks.create(request, { waitMs: 3000 });
  runStore.set({ first, actionTypes: request.actions?.map(({ type }) => type) });
}

function Snippet({ draft, language }: { draft: Draft; language: Language }): VNode {
  try {
    return <Code label="the call" text={snippet(language, location.origin, requestOf(draft))} />;
  } catch (error) {
    return <p class="muted problem">{messageOf(error)}</p>;
  }
}

function Result({ first, actionTypes }: Run): VNode {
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
          <Outcome task={task} actionTypes={actionTypes} />
        </>
      )}
    </Loaded>
  );
}

export function Playground(): VNode {
  const draft = useStore(draftStore);
  const latest = useStore(runStore);
  const [language, setLanguage] = useState<Language>("curl");
  const { busy, error, run } = useAction();
  return (
    <Page title="Playground" about="Run a real task at the usual price, then copy the call.">
      <div class="split form-first">
        <Card>
          <form class="stack" onSubmit={onSubmit(() => run(() => submit(draft)))}>
            <Options draft={draft} change={change} />
            <ErrorNotice error={error} />
            <Button look="primary" icon="play" busy={busy}>
              Run
            </Button>
          </form>
        </Card>
        <div class="stack">
          <Card>
            {latest ? (
              <Result key={latest.first.id} {...latest} />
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
            <Snippet draft={draft} language={language} />
          </Card>
        </div>
      </div>
    </Page>
  );
}
