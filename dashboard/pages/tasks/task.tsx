import type { VNode } from "preact";
import { useRef } from "preact/hooks";
import type { ShownRequest, Task } from "../../../protocol/tasks.ts";
import { api } from "../../lib/api.ts";
import { asJson, between, fullTime, plural, shortId, words } from "../../lib/format.ts";
import { MODES } from "../../lib/labels.ts";
import { useQuery } from "../../lib/queries.ts";
import { go, href } from "../../lib/router.ts";
import { Button } from "../../ui/button.tsx";
import { Code } from "../../ui/code.tsx";
import { confirmStep } from "../../ui/dialog.tsx";
import { Card, Facts, Page } from "../../ui/layout.tsx";
import { Loaded, type Tone } from "../../ui/states.tsx";
import { Status, Time } from "../../ui/values.tsx";
import { taskName } from "./columns.tsx";
import { isLive, loadRequest, loadTask, taskPollMs } from "./loading.ts";
import { Outcome } from "./outcome.tsx";

interface TaskWithRequest {
  task: Task;
  /** null when nothing sealed is kept of the task. */
  shown: ShownRequest | null;
}

export function cancelTask({ id }: Task): void {
  confirmStep({
    title: "Stop this task?",
    body: "It is cancelled. Its credits come back, unless its page has loaded and today's refunds are used up.",
    action: "Stop the task",
    async submit() {
      const { status } = await api.tasks.cancel(id, { erase: false });
      return status === "cancelled" ? "Task cancelled" : "It had already ended";
    },
  });
}

function erase({ id, result }: Task): void {
  confirmStep({
    title: result ? "Erase this result?" : "Erase this task's data?",
    body: `Its request and ${result ? "outputs" : "diagnostics"} are deleted for good, so it cannot be run again. The task stays in the history.`,
    action: "Erase",
    submit: () => api.tasks.cancel(id).then(() => (result ? "Result erased" : "Data erased")),
  });
}

function purge({ id }: Task): void {
  confirmStep({
    title: "Purge this task?",
    body: "Its result and request are erased, and the history loses its URL, metadata and error text. The charge stays.",
    action: "Purge",
    submit: () => api.tasks.cancel(id, { purge: true }).then(() => "Task purged"),
  });
}

async function runAgain({ id }: Task): Promise<void> {
  go(`/tasks/${(await api.tasks.rerun(id)).id}`);
}

function Actions({ task, shown }: TaskWithRequest): VNode {
  if (isLive(task)) {
    return (
      <Button needs="run" onClick={() => cancelTask(task)}>
        Stop task
      </Button>
    );
  }
  return (
    <>
      {(task.result || task.diagnostics || shown) && (
        <Button needs="run" onClick={() => erase(task)}>
          {task.result ? "Erase result" : "Erase data"}
        </Button>
      )}
      {!task.purged && (
        <Button needs="run" onClick={() => purge(task)}>
          Purge
        </Button>
      )}
      <Button look="primary" icon="play" needs="run" disabled={!shown} onClick={() => runAgain(task)}>
        Run again
      </Button>
    </>
  );
}

function RequestCard({ shown }: { shown: ShownRequest | null }): VNode {
  if (!shown)
    return <Card title="Request" about="It has expired or was erased, so the task cannot be run again." flush />;
  const about = shown.hidden.length > 0 && "Its secrets are hidden here. Run again still sends them.";
  return (
    <Card title="Request" about={about}>
      <Code label="the request" text={asJson(shown.request)} />
    </Card>
  );
}

function Timeline({ task: { status, createdAt, startedAt, finishedAt, attempts } }: { task: Task }): VNode {
  const ending: Tone = status === "succeeded" ? "good" : status === "failed" ? "bad" : "plain";
  const steps: [title: string, at: string | null, note: string, tone: Tone][] = [
    ["Accepted", createdAt, "", "plain"],
    [
      attempts > 1 ? `Started, attempt ${attempts}` : "Started",
      startedAt,
      `after ${between(createdAt, startedAt)}`,
      "info",
    ],
    [words(status), finishedAt, `after ${between(startedAt ?? createdAt, finishedAt)}`, ending],
  ];
  return (
    <ol class="timeline">
      {steps.map(
        ([title, at, note, tone]) =>
          at && (
            <li key={title} class={tone}>
              <b>{title}</b> <span class="muted">{note}</span>
              <small>{fullTime(at)}</small>
            </li>
          ),
      )}
    </ol>
  );
}

function cost(task: Task): string {
  if (task.cached) return "Free, from the cache";
  if (task.refundDenied) return `${plural(task.credits, "credit")}, not refunded`;
  if (task.status === "failed" || task.status === "cancelled") return "0 credits, refunded";
  return `${plural(task.credits, "credit")}${isLive(task) ? ", held" : ""}`;
}

function Details({ task, shown }: TaskWithRequest): VNode {
  const actions = shown?.request.actions as { type: string }[] | undefined;
  const { result, keyId, batchId } = task;
  const facts = {
    Cost: cost(task),
    URL: task.url,
    "Ended at": result?.url !== task.url && result?.url,
    "Page title": result?.title,
    "HTTP status": result?.statusCode,
    Mode: MODES[task.mode],
    Engine: result?.engine,
    Pool: task.pool,
    Key: <a href={href("/tasks", { keyId })}>{shortId(keyId)}</a>,
    Batch: batchId && <a href={href(`/batches/${batchId}`)}>{shortId(batchId)}</a>,
    "Result expires": result && <Time at={task.resultExpiresAt} />,
  };
  return (
    <div class="split">
      <div class="stack">
        <Card title="Result">
          <Outcome task={task} actionTypes={actions?.map(({ type }) => type)} />
        </Card>
        <RequestCard shown={shown} />
        {(task.metadata ?? null) !== null && (
          <Card title="Metadata">
            <Code label="the metadata" text={asJson(task.metadata)} />
          </Card>
        )}
      </div>
      <div class="stack">
        <Card title="Details">
          <Facts facts={facts} />
        </Card>
        <Card title="Timeline">
          <Timeline task={task} />
        </Card>
      </div>
    </div>
  );
}

export function TaskPage({ id }: { id: string }): VNode {
  const whileLive = useRef<ShownRequest | null>(null);
  async function load(): Promise<TaskWithRequest> {
    const task = await loadTask(id);
    if (!isLive(task)) return { task, shown: await loadRequest(task) };
    whileLive.current ??= await loadRequest(task);
    return { task, shown: whileLive.current };
  }
  const query = useQuery(load, id, (known) => taskPollMs(known?.task));
  const task = query.data?.task;
  return (
    <Page
      title={task ? taskName(task) : "Task"}
      parent={{ path: "/tasks", title: "History" }}
      badge={task && <Status value={task.status} />}
      about={<code>{id}</code>}
      actions={query.data && <Actions {...query.data} />}
    >
      <Loaded query={query}>{(loaded) => <Details {...loaded} />}</Loaded>
    </Page>
  );
}
