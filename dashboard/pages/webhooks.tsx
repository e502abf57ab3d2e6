import type { VNode } from "preact";
import type { Delivery, EventType, Webhook } from "../../protocol/webhooks.ts";
import { api } from "../lib/api.ts";
import { fullTime, NONE, withScheme } from "../lib/format.ts";
import { textOf } from "../lib/forms.ts";
import { keysOf } from "../lib/labels.ts";
import { refresh, usePages, useQuery } from "../lib/queries.ts";
import { href, redirect } from "../lib/router.ts";
import { Button } from "../ui/button.tsx";
import { confirmStep, openDialog } from "../ui/dialog.tsx";
import { Check, Group, Input } from "../ui/fields.tsx";
import { Card, Page } from "../ui/layout.tsx";
import { Empty, Notice } from "../ui/states.tsx";
import { type Column, PagedTable } from "../ui/table.tsx";
import { toast } from "../ui/toast.tsx";
import { Named, Status, Time } from "../ui/values.tsx";

const EVENTS: Record<EventType, string> = {
  "task.succeeded": "A task has its result",
  "task.failed": "A task failed",
  "task.cancelled": "A task was cancelled",
  "batch.ended": "The last task of a batch has ended",
  "balance.low": "The balance fell under its threshold",
};

function describeEvents({ events }: Webhook): string {
  if (events.length === 0) return "Only tasks with a callbackUrl";
  return events.length === keysOf(EVENTS).length ? "All events" : events.join(", ");
}

function addWebhook(): void {
  openDialog({
    title: "Add an endpoint",
    action: "Add",
    body: (
      <>
        <Input label="URL" name="url" inputMode="url" placeholder="https://example.com/hooks/foxgate" required />
        <Group legend="Events">
          {keysOf(EVENTS).map((event) => (
            <Check key={event} label={event} hint={EVENTS[event]} name="events" value={event} defaultChecked />
          ))}
        </Group>
      </>
    ),
    async submit(form) {
      const { secret } = await api.webhooks.create({
        url: withScheme(textOf(form, "url")),
        events: form.getAll("events") as EventType[],
      });
      const note = "Check each delivery's signature with this secret. Copy it now: it is shown once.";
      return { title: "Endpoint added", label: "the signing secret", value: secret, note };
    },
  });
}

function rotateSecret({ id, url }: Webhook): void {
  confirmStep({
    title: "Rotate this endpoint's secret?",
    body: `For a day, deliveries to ${url} are signed with both the old secret and the new one.`,
    action: "Rotate",
    async submit() {
      const { secret, previousSecretExpiresAt } = await api.webhooks.rotate(id);
      const note = `Copy it now: it is shown once. The old secret signs until ${fullTime(previousSecretExpiresAt)}.`;
      return { title: "Secret rotated", label: "the signing secret", value: secret, note };
    },
  });
}

function Actions({ webhook, isQuiet }: { webhook: Webhook; isQuiet?: boolean }): VNode {
  const ask = (): void =>
    confirmStep({
      title: "Delete this endpoint?",
      body: `${webhook.url} gets no more events, not even those that are pending.`,
      action: "Delete",
      async submit() {
        await api.webhooks.delete(webhook.id);
        redirect("/webhooks");
        return "Endpoint deleted";
      },
    });
  return (
    <>
      <Button
        look={isQuiet ? "quiet" : undefined}
        needs="manage"
        label={`Rotate secret of ${webhook.url}`}
        onClick={() => rotateSecret(webhook)}
      >
        Rotate secret
      </Button>
      <Button look={isQuiet ? "quiet danger" : undefined} needs="manage" label={`Delete ${webhook.url}`} onClick={ask}>
        Delete
      </Button>
    </>
  );
}

const COLUMNS: Column<Webhook>[] = [
  {
    title: "Endpoint",
    kind: "main",
    cell: (hook) => <Named name={hook.url} to={href(`/webhooks/${hook.id}`)} detail={describeEvents(hook)} />,
  },
  { title: "Status", cell: (hook) => <Status value={hook.status} /> },
  { title: "Added", cell: (hook) => <Time at={hook.createdAt} /> },
  { title: "Actions", kind: "actions", cell: (hook) => <Actions webhook={hook} isQuiet /> },
];

export function Webhooks(): VNode {
  const pages = usePages((page) => api.webhooks.list(page));
  const empty = (
    <Empty icon="bolt" title="No endpoints yet">
      Add one to hear when tasks end or the balance runs low, without polling.
    </Empty>
  );
  return (
    <Page
      title="Webhooks"
      about="Signed events, tried again until your endpoint takes them."
      actions={
        <Button look="primary" icon="plus" needs="manage" onClick={addWebhook}>
          Add endpoint
        </Button>
      }
    >
      <Card flush>
        <PagedTable label="Endpoints" pages={pages} columns={COLUMNS} empty={empty} />
      </Card>
    </Page>
  );
}

function deliveryColumns(webhookId: string): Column<Delivery>[] {
  async function redeliver({ id }: Delivery): Promise<void> {
    await api.webhooks.redeliver(webhookId, id);
    toast("Sending it again");
    refresh();
  }
  return [
    {
      title: "Event",
      kind: "main",
      cell: ({ type, subjectId, error }) => (
        <Named
          name={type}
          to={type.startsWith("task.") ? href(`/tasks/${subjectId}`) : undefined}
          detail={error ?? subjectId}
        />
      ),
    },
    { title: "Status", cell: (delivery) => <Status value={delivery.status} /> },
    { title: "Answer", kind: "number", cell: (delivery) => delivery.statusCode ?? NONE },
    { title: "Attempts", kind: "number", cell: (delivery) => delivery.attempts },
    { title: "Last try", cell: (delivery) => <Time at={delivery.lastAttemptAt} /> },
    { title: "Next try", cell: (delivery) => (delivery.nextAttemptAt ? <Time at={delivery.nextAttemptAt} /> : NONE) },
    {
      title: "Actions",
      kind: "actions",
      cell: (delivery) => (
        <Button look="quiet" needs="manage" onClick={() => redeliver(delivery)}>
          Redeliver
        </Button>
      ),
    },
  ];
}

export function Deliveries({ id }: { id: string }): VNode {
  const webhook = useQuery(() => Array.fromAsync(api.webhooks.list()), null, 30_000).data?.find(
    (hook) => hook.id === id,
  );
  const pages = usePages((page) => api.webhooks.deliveries(id, page), id, 5000);
  const empty = (
    <Empty icon="bolt" title="No deliveries yet">
      Events for this endpoint appear here as they are sent.
    </Empty>
  );
  return (
    <Page
      title={webhook?.url ?? "Endpoint"}
      parent={{ path: "/webhooks", title: "Webhooks" }}
      badge={webhook && <Status value={webhook.status} />}
      about={webhook && describeEvents(webhook)}
      actions={webhook && <Actions webhook={webhook} />}
    >
      {webhook?.status === "disabled" && (
        <Notice tone="warn">The endpoint answered 410, so it gets no events. A redelivery enables it again.</Notice>
      )}
      <Card flush>
        <PagedTable label="Deliveries" pages={pages} columns={deliveryColumns(id)} empty={empty} />
      </Card>
    </Page>
  );
}
