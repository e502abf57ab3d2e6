import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Profile } from "../../../protocol/profiles.ts";
import { api } from "../../lib/api.ts";
import { bytes, count, NONE } from "../../lib/format.ts";
import { usePages, useQuery } from "../../lib/queries.ts";
import { href, type Params, setParams } from "../../lib/router.ts";
import { can } from "../../lib/sign-in.ts";
import { Button } from "../../ui/button.tsx";
import { Select } from "../../ui/fields.tsx";
import { Card, Page } from "../../ui/layout.tsx";
import { SearchBox } from "../../ui/search-box.tsx";
import { Empty } from "../../ui/states.tsx";
import { type Column, PagedTable } from "../../ui/table.tsx";
import { Named, Status, Tags, Time } from "../../ui/values.tsx";
import { openSession } from "../sessions.tsx";
import { Selection } from "./bulk.tsx";
import { createProfile } from "./editor.tsx";
import { importProfile } from "./transfer.tsx";

const COLUMNS: Column<Profile>[] = [
  {
    title: "Profile",
    kind: "main",
    cell: ({ id, name, notes }) => <Named name={name} to={href(`/profiles/${id}`)} detail={notes} />,
  },
  { title: "Tags", cell: ({ tags }) => (tags.length > 0 ? <Tags tags={tags} /> : NONE) },
  { title: "Proxies", kind: "number", cell: ({ proxies }) => (proxies.length > 0 ? count(proxies.length) : NONE) },
  { title: "Stored", kind: "number", cell: ({ stateBytes }) => (stateBytes > 0 ? bytes(stateBytes) : NONE) },
  { title: "Changed", cell: ({ updatedAt }) => <Time at={updatedAt} /> },
  {
    title: "Actions",
    kind: "actions",
    cell: ({ name, heldBy }) =>
      heldBy ? (
        <a href={href(`/sessions/${heldBy}`)}>
          <Status value="in_use" />
        </a>
      ) : (
        <Button look="quiet" needs="run" label={`Launch ${name}`} onClick={() => openSession(name)}>
          Launch
        </Button>
      ),
  },
];

function Filters({ search, tag }: Params): VNode {
  const all = useQuery(() => Array.fromAsync(api.profiles.list({ limit: 1000 }))).data ?? [];
  const tags = all.flatMap((profile) => profile.tags).sort();
  return (
    <search class="filters searching">
      <SearchBox
        placeholder="Names, tags and notes"
        maxLength={200}
        value={search}
        onSearch={(text) => setParams({ search: text })}
      />
      <Select
        label="Tag"
        options={{ "": "Any", ...Object.fromEntries(tags.map((name) => [name, name])) }}
        value={tag}
        onChange={(chosen) => setParams({ tag: chosen })}
      />
    </search>
  );
}

function pickColumn(shown: Profile[], picked: string[], setPicked: (ids: string[]) => void): Column<Profile> {
  const box = (label: string, ids: string[]): VNode => (
    <input
      type="checkbox"
      aria-label={label}
      checked={ids.every((id) => picked.includes(id))}
      onChange={(event) =>
        setPicked([...picked.filter((id) => !ids.includes(id)), ...(event.currentTarget.checked ? ids : [])])
      }
    />
  );
  return {
    title: "Select",
    kind: "pick",
    head: box(
      "Select all",
      shown.map(({ id }) => id),
    ),
    cell: ({ id, name }) => box(`Select ${name}`, [id]),
  };
}

export function Profiles({ params: { search, tag } }: { params: Params }): VNode {
  const pages = usePages((page) => api.profiles.list({ search, tag, ...page }), [search, tag], 15_000);
  const [picked, setPicked] = useState<string[]>([]);
  const shown = pages.data?.items ?? [];
  // Only rows in sight count, so that nothing hidden by a filter is deleted with them.
  const selected = shown.filter(({ id }) => picked.includes(id));
  const columns = can("manage") ? [pickColumn(shown, picked, setPicked), ...COLUMNS] : COLUMNS;
  const actions = (
    <>
      <Button icon="upload" needs="manage" onClick={importProfile}>
        Import
      </Button>
      <Button look="primary" icon="plus" needs="manage" onClick={createProfile}>
        Create profile
      </Button>
    </>
  );
  const empty =
    search || tag ? (
      <Empty icon="search" title="No profile matches" />
    ) : (
      <Empty icon="person" title="No profiles yet">
        Sign in to a site once in a session, and every later task with that profile is signed in too.
      </Empty>
    );
  return (
    <Page title="Profiles" about="Browser identities that keep their cookies, storage and proxies." actions={actions}>
      <Filters search={search} tag={tag} />
      <Card flush>
        <PagedTable label="Profiles" pages={pages} columns={columns} empty={empty} />
      </Card>
      {selected.length > 0 && <Selection profiles={selected} />}
    </Page>
  );
}
