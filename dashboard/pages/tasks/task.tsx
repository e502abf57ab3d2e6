import type { VNode } from "preact";
import type { Task } from "../../../protocol/tasks.ts";
import { FoxgateError } from "../../../sdk/index.ts";
import { api } from "../../lib/api.ts";
import { RENEW_LINKS_MS } from "../../lib/files.ts";
import { between, fullTime, plural, shortId, words } from "../../lib/format.ts";
import { MODES } from "../../lib/labels.ts";
import { useQuery } from "../../lib/queries.ts";
import { href } from "../../lib/router.ts";
import { Button } from "../../ui/button.tsx";
import { Code } from "../../ui/code.tsx";
import { confirmStep } from "../../ui/dialog.tsx";
import { Card, Facts, Page } from "../../ui/layout.tsx";
import { Empty, Loaded, type Tone } from "../../ui/states.tsx";
import { Status, Time } from "../../ui/values.tsx";
import { taskName } from "./history.tsx";
import { asJson, Outputs, TaskFailure } from "./outputs.tsx";

export const isLive = ({ status }: Task): boolean => status === "queued" || status === "running";

/** Follows a task until it is known to have ended. */
export const taskPollMs = (task: Task | undefined): number => (task && !isLive(task) ? RENEW_LINKS_MS : 1000);

export async function loadTask(id: string): Promise<Task> {
  const summary = await api.tasks.get(id, { result: false });
  if (summary.resultExpiresAt === null) return summary;
  return api.tasks.get(id).catch((error) => {
    if (error instanceof FoxgateError && error.code === "result_expired") return summary;
    throw error;
  });
}

export function cancelTask({ id }: Task): void {
  confirmStep({
    title: "Stop this task?",
    body: "It is cancelled and its credits come back.",
    action: "Stop the task",
    async submit() {
      const { status } = await api.tasks.cancel(id, { erase: false });
      return status === "cancelled" ? "Task cancelled" : "It had already ended";
    },
  });
}

function eraseResult({ id }: Task): void {
  confirmStep({
    title: "Erase this result?",
    body: "Its outputs are deleted for good. The task stays in the history.",
    action: "Erase",
    submit: () => api.tasks.cancel(id).then(() => "Result erased"),
  });
}

/** The result, or why there is none. */
export function Outcome({ task }: { task: Task }): VNode {
  if (task.result) return <Outputs result={task.result} />;
  if (task.error) return <TaskFailure error={task.error} />;
  if (task.status === "queued")
    return (
      <Empty icon="clock" title="Waiting for a node">
        It starts as soon as a node has a free slot.
      </Empty>
    );
  if (task.status === "running")
    return (
      <Empty icon="window" title="Running">
        The result appears here when the task ends.
      </Empty>
    );
  if (task.status === "cancelled")
    return (
      <Empty icon="close" title="Cancelled">
        Its credits were returned.
      </Empty>
    );
  return (
    <Empty icon="clock" title="The result is no longer kept">
      It has expired or was erased.
    </Empty>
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
  if (task.status === "failed" || task.status === "cancelled") return "0 credits, refunded";
  return `${plural(task.credits, "credit")}${isLive(task) ? ", held" : ""}`;
}

function Details({ task }: { task: Task }): VNode {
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
    Batch: batchId && <a href={href("/tasks", { batchId })}>{shortId(batchId)}</a>,
    "Result expires": result && <Time at={task.resultExpiresAt} />,
  };
  return (
    <div class="split">
      <div class="stack">
        <Card title="Result">
          <Outcome task={task} />
        </Card>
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
  const query = useQuery(() => loadTask(id), id, taskPollMs);
  const task = query.data;
  const actions = task && (isLive(task) || task.result) && (
    <Button needs="run" onClick={() => (isLive(task) ? cancelTask(task) : eraseResult(task))}>
      {isLive(task) ? "Stop task" : "Erase result"}
    </Button>
  );
  return (
    <Page
      title={task ? taskName(task) : "Task"}
      parent={{ path: "/tasks", title: "History" }}
      badge={task && <Status value={task.status} />}
      about={<code>{id}</code>}
      actions={actions}
    >
      <Loaded query={query}>{(loaded) => <Details task={loaded} />}</Loaded>
    </Page>
  );
}
