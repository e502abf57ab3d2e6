import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { CookieImport, Profile, StatePart, StateSummary } from "../../../protocol/profiles.ts";
import { api } from "../../lib/api.ts";
import { bytes, count, plural } from "../../lib/format.ts";
import { keysOf } from "../../lib/labels.ts";
import { refresh, useAction, useQuery } from "../../lib/queries.ts";
import { can } from "../../lib/sign-in.ts";
import { Button } from "../../ui/button.tsx";
import { openDialog } from "../../ui/dialog.tsx";
import { Check, FileDrop, Group } from "../../ui/fields.tsx";
import { Card } from "../../ui/layout.tsx";
import { ErrorNotice, Loaded, Notice } from "../../ui/states.tsx";
import { type Column, Table } from "../../ui/table.tsx";
import { Named } from "../../ui/values.tsx";

const PARTS: Record<StatePart, string> = { cookies: "Cookies", localStorage: "Local storage", indexedDB: "IndexedDB" };
const MOST_ROWS = 100;

const DOMAINS: Column<StateSummary["domains"][number]>[] = [
  { title: "Domain", kind: "main", cell: (row) => <Named name={row.domain} /> },
  { title: "Cookies", kind: "number", cell: (row) => count(row.cookies) },
];
const ORIGINS: Column<StateSummary["origins"][number]>[] = [
  { title: "Origin", kind: "main", cell: (row) => <Named name={row.origin} /> },
  { title: "Local storage", kind: "number", cell: (row) => count(row.localStorage) },
  { title: "IndexedDB", kind: "number", cell: (row) => count(row.indexedDB) },
  { title: "Size", kind: "number", cell: (row) => bytes(row.bytes) },
];

function clearData({ id }: Profile): void {
  openDialog({
    title: "Clear stored data?",
    action: "Clear",
    danger: true,
    body: (
      <>
        <p class="muted">Sites will treat the profile as signed out. This cannot be undone.</p>
        <Group legend="What to clear">
          {keysOf(PARTS).map((part) => (
            <Check key={part} label={PARTS[part]} name="parts" value={part} defaultChecked />
          ))}
        </Group>
      </>
    ),
    async submit(form) {
      const parts = form.getAll("parts") as StatePart[];
      if (parts.length === 0) throw new Error("Choose what to clear.");
      await api.profiles.clearState(id, { parts });
      return "Stored data cleared";
    },
  });
}

function Imported({ outcome: { imported, skipped } }: { outcome: CookieImport }): VNode {
  return (
    <Notice tone={skipped.length > 0 ? "warn" : "good"}>
      Imported {plural(imported, "cookie")}
      {skipped.length > 0 && ` and skipped ${count(skipped.length)}`}.
      {skipped.length > 0 && (
        <ul>
          {skipped.slice(0, 5).map(({ line, reason }) => (
            <li key={line}>
              Line {line}: {reason}
            </li>
          ))}
          {skipped.length > 5 && <li>And {count(skipped.length - 5)} more.</li>}
        </ul>
      )}
    </Notice>
  );
}

function CookieDrop({ profile }: { profile: Profile }): VNode {
  const { busy, error, run } = useAction();
  const [outcome, setOutcome] = useState<CookieImport>();
  async function send(file: File): Promise<void> {
    setOutcome(undefined);
    setOutcome(await api.profiles.importCookies(profile.id, file));
    refresh();
  }
  return (
    <div class="body stack">
      <FileDrop
        label={busy ? "Importing…" : "Drop a cookie file, or choose one"}
        hint="cookies.txt, a browser extension's JSON, or Playwright's storage state"
        onFile={(file) => run(() => send(file))}
      />
      <ErrorNotice error={error} />
      {outcome && <Imported outcome={outcome} />}
    </div>
  );
}

export function StoredData({ profile }: { profile: Profile }): VNode {
  const query = useQuery(() => api.profiles.summary(profile.id), [profile.id, profile.stateSavedAt]);
  const summary = query.data;
  const isEmpty = !summary || summary.cookies + summary.origins.length === 0;
  const about =
    summary &&
    (isEmpty
      ? "Nothing yet. A session saves its cookies and storage here."
      : `${plural(summary.cookies, "cookie")} · ${bytes(summary.bytes)}`);
  return (
    <Card
      title="Stored data"
      about={about}
      actions={
        <Button needs="manage" disabled={isEmpty} onClick={() => clearData(profile)}>
          Clear
        </Button>
      }
      flush
    >
      {can("manage") && <CookieDrop profile={profile} />}
      <Loaded query={query}>
        {({ domains, origins }) => (
          <>
            <Table label="Cookies by domain" columns={DOMAINS} rows={domains.slice(0, MOST_ROWS)} />
            <Table label="Storage by origin" columns={ORIGINS} rows={origins.slice(0, MOST_ROWS)} />
            {Math.max(domains.length, origins.length) > MOST_ROWS && (
              <p class="pager muted">Only the first {MOST_ROWS} sites are listed.</p>
            )}
          </>
        )}
      </Loaded>
    </Card>
  );
}
