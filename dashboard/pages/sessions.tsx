import type { VNode } from "preact";
import type { CloseReason, Session } from "../../protocol/sessions.ts";
import { api } from "../lib/api.ts";
import { bareUrl, between, count, withScheme } from "../lib/format.ts";
import { numberOf, textOf } from "../lib/forms.ts";
import { usePages } from "../lib/queries.ts";
import { go, href, type Params, setParams } from "../lib/router.ts";
import { createStore } from "../lib/store.ts";
import { Button } from "../ui/button.tsx";
import { confirmStep, openDialog } from "../ui/dialog.tsx";
import { Input, Segments, Select } from "../ui/fields.tsx";
import { Card, Page } from "../ui/layout.tsx";
import { Empty } from "../ui/states.tsx";
import { type Column, PagedTable } from "../ui/table.tsx";
import { Named, Status, Time } from "../ui/values.tsx";

export const CLOSE_REASONS: Record<CloseReason, string> = {
  requested: "Closed on request",
  idle: "Closed after being idle",
  max_duration: "Reached its longest duration",
  insufficient_credits: "The credits ran out",
  account_suspended: "The account was suspended",
  operator_cancelled: "Closed by the operator",
  resource_limit: "Passed a limit of memory, disk or tabs",
  open_failed: "It could not be opened",
  browser_crashed: "The browser crashed",
  node_drained: "Its node was drained",
  node_lost: "Its node was lost",
};

export const nameOf = ({ url }: Session): string => (url ? bareUrl(url) : "Blank page");
export const lengthOf = (session: Session): string =>
  between(session.createdAt, session.closedAt ?? new Date().toISOString());

export function openSession(profile = ""): void {
  openDialog({
    title: "Open a session",
    action: "Open",
    body: (
      <>
        <p class="muted">A browser to watch and drive from here. It is charged by the minute until it closes.</p>
        <Input label="Start page" name="url" inputMode="url" placeholder="Blank" />
        <div class="fields">
          <Input label="Profile" name="profile" placeholder="None" defaultValue={profile} />
          <Select
            label="Close when idle for"
            name="idle"
            value="5"
            options={{ 1: "1 minute", 5: "5 minutes", 15: "15 minutes", 60: "An hour" }}
          />
        </div>
      </>
    ),
    async submit(form) {
      const url = textOf(form, "url");
      const { id } = await api.sessions.create({
        url: url ? withScheme(url) : undefined,
        profile: textOf(form, "profile") || undefined,
        idleTimeoutMs: (numberOf(form, "idle") ?? 5) * 60_000,
      });
      go(`/sessions/${id}`);
      return "Session opened";
    },
  });
}

/** Its live view is taken down first, or the view would try to reconnect to a session that is gone. */
export const closingId = createStore<string | null>(null);

async function closeSession(id: string): Promise<string> {
  closingId.set(id);
  await api.sessions.close(id).catch((error) => {
    closingId.set(null);
    throw error;
  });
  return "Session closed";
}

export function CloseButton({ session, look }: { session: Session; look?: "quiet danger" }): VNode | null {
  const ask = (): void =>
    confirmStep({
      title: "Close this session?",
      body: `Its tabs close and its charges stop.${session.profileId ? " Cookies and storage are saved to its profile." : ""}`,
      action: "Close the session",
      submit: () => closeSession(session.id),
    });
  return session.status === "open" ? (
    <Button look={look} needs="run" onClick={ask}>
      Close session
    </Button>
  ) : null;
}

const COLUMNS: Column<Session>[] = [
  {
    title: "Session",
    kind: "main",
    cell: (one) => (
      <Named
        name={nameOf(one)}
        to={href(`/sessions/${one.id}`)}
        detail={one.closeReason ? CLOSE_REASONS[one.closeReason] : one.id}
      />
    ),
  },
  { title: "Status", cell: (one) => <Status value={one.status} /> },
  { title: "Engine", cell: (one) => one.engine },
  { title: "Length", kind: "number", cell: lengthOf },
  { title: "Credits", kind: "number", cell: (one) => count(one.credits) },
  { title: "Opened", cell: (one) => <Time at={one.createdAt} /> },
  { title: "Actions", kind: "actions", cell: (one) => <CloseButton session={one} look="quiet danger" /> },
];

export function Sessions({ params }: { params: Params }): VNode {
  const status = params.status === "open" || params.status === "closed" ? params.status : undefined;
  const pages = usePages((page) => api.sessions.list({ status, ...page }), status, 10_000);
  const actions = (
    <>
      <Segments
        label="Status"
        options={{ "": "All", open: "Open", closed: "Closed" }}
        value={status ?? ""}
        onChange={(chosen) => setParams({ status: chosen })}
      />
      <Button look="primary" icon="plus" needs="run" onClick={() => openSession()}>
        Open session
      </Button>
    </>
  );
  const empty = (
    <Empty icon="window" title={status ? `No ${status} sessions` : "No sessions yet"}>
      A session keeps a browser open between calls. You can watch it live, and take over.
    </Empty>
  );
  return (
    <Page title="Sessions" about="Browsers that stay open, charged by the minute." actions={actions}>
      <Card flush>
        <PagedTable label="Sessions" pages={pages} columns={COLUMNS} empty={empty} />
      </Card>
    </Page>
  );
}
