import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Session } from "../../protocol/sessions.ts";
import { api } from "../lib/api.ts";
import { onThisOrigin, RENEW_LINKS_MS } from "../lib/files.ts";
import { fullTime, plural, shortId } from "../lib/format.ts";
import { useQuery } from "../lib/queries.ts";
import { href } from "../lib/router.ts";
import { useStore } from "../lib/store.ts";
import { Button } from "../ui/button.tsx";
import { Card, Facts, Page } from "../ui/layout.tsx";
import { Loaded } from "../ui/states.tsx";
import { Status } from "../ui/values.tsx";
import { CLOSE_REASONS, CloseButton, closingId, lengthOf, nameOf } from "./sessions.tsx";
import { Download } from "./tasks/artifacts.tsx";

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
  const isClosing = useStore(closingId) === session.id;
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
      {status === "open" && liveUrl && !isClosing && <LiveView url={liveUrl} />}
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
    (session) => (session?.status === "closed" ? RENEW_LINKS_MS : 5000),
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
