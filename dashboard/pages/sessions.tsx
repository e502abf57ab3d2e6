import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { CloseReason, Session } from "../../protocol/sessions.ts";
import { api } from "../lib/api.ts";
import { onThisOrigin } from "../lib/files.ts";
import { bareUrl, between, count, fullTime, plural, shortId, withScheme } from "../lib/format.ts";
import { numberOf, textOf } from "../lib/forms.ts";
import { usePages, useQuery } from "../lib/queries.ts";
import { go, href, type Params, setParams } from "../lib/router.ts";
import { Button } from "../ui/button.tsx";
import { confirmStep, openDialog } from "../ui/dialog.tsx";
import { Input, Segments, Select } from "../ui/fields.tsx";
import { Card, Facts, Page } from "../ui/layout.tsx";
import { Empty, Loaded } from "../ui/states.tsx";
import { type Column, PagedTable } from "../ui/table.tsx";
import { Named, Status, Time } from "../ui/values.tsx";
import { Download } from "./tasks/outputs.tsx";

const CLOSE_REASONS: Record<CloseReason, string> = {
  requested: "Closed on request",
  idle: "Closed after being idle",
  max_duration: "Reached its longest duration",
  insufficient_credits: "The credits ran out",
  account_suspended: "The account was suspended",
  open_failed: "It could not be opened",
  browser_crashed: "The browser crashed",
  node_drained: "Its node was drained",
  node_lost: "Its node was lost",
};

const nameOf = ({ url }: Session): string => (url ? bareUrl(url) : "Blank page");
const lengthOf = (session: Session): string => between(session.createdAt, session.closedAt ?? new Date().toISOString());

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

function CloseButton({ session, look }: { session: Session; look?: "quiet danger" }): VNode | null {
  const ask = (): void =>
    confirmStep({
      title: "Close this session?",
      body: `Its tabs close and its charges stop.${session.profileId ? " Cookies and storage are saved to its profile." : ""}`,
      action: "Close the session",
      submit: () => api.sessions.close(session.id).then(() => "Session closed"),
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

function LiveView({ url }: { url: string }): VNode {
  // Each read of a session signs a new link, and following it would reload the frame.
  const [shown, setShown] = useState(url);
  const actions = (
    <>
      <Button look="quiet" onClick={() => setShown(url)}>
        Reconnect
      </Button>
      <a class="button" href={url} target="_blank" rel="noreferrer">
        Open in a new tab
      </a>
    </>
  );
  return (
    <Card title="Live view" actions={actions} flush>
      <iframe
        class="live"
        title="Live view of the browser"
        src={onThisOrigin(shown)}
        allow="clipboard-read; clipboard-write"
      />
    </Card>
  );
}

function Details({ session }: { session: Session }): VNode {
  const { status, liveUrl, profileId, closeReason, closedAt, trace } = session;
  const facts = {
    Outcome: closeReason && CLOSE_REASONS[closeReason],
    Cost: `${plural(session.credits, "credit")}${status === "open" ? " so far" : ""}`,
    Opened: fullTime(session.createdAt),
    Closed: closedAt && fullTime(closedAt),
    Length: lengthOf(session),
    "Start page": session.url,
    Engine: session.engine,
    Pool: session.pool,
    Profile: profileId && <a href={href(`/profiles/${profileId}`)}>{shortId(profileId)}</a>,
    Trace: trace && <Download artifact={trace} />,
  };
  return (
    <>
      {status === "open" && liveUrl && <LiveView url={liveUrl} />}
      <Card title="Details">
        <Facts facts={facts} />
      </Card>
    </>
  );
}

export function SessionPage({ id }: { id: string }): VNode {
  const query = useQuery(
    () => api.sessions.get(id),
    id,
    (session) => (session?.status === "open" ? 5000 : 0),
  );
  const session = query.data;
  return (
    <Page
      title={session ? nameOf(session) : "Session"}
      parent={{ path: "/sessions", title: "Sessions" }}
      badge={session && <Status value={session.status} />}
      about={<code>{id}</code>}
      actions={session && <CloseButton session={session} />}
    >
      <Loaded query={query}>{(loaded) => <Details session={loaded} />}</Loaded>
    </Page>
  );
}
