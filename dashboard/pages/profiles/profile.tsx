import type { VNode } from "preact";
import type { Profile } from "../../../protocol/profiles.ts";
import { api } from "../../lib/api.ts";
import { useQuery } from "../../lib/queries.ts";
import { href, redirect } from "../../lib/router.ts";
import { Button } from "../../ui/button.tsx";
import { confirmStep } from "../../ui/dialog.tsx";
import { Card, Facts, Page } from "../../ui/layout.tsx";
import { Loaded } from "../../ui/states.tsx";
import { Status, Tags, Time } from "../../ui/values.tsx";
import { openSession } from "../sessions.tsx";
import { COLOR_SCHEMES, editProfile, positionText, SYSTEMS, viewportText } from "./editor.tsx";
import { Proxies } from "./proxies.tsx";
import { StoredData } from "./stored-data.tsx";
import { exportProfiles } from "./transfer.tsx";

function deleteProfile({ id, name }: Profile): void {
  confirmStep({
    title: `Delete ${name}?`,
    body: "Its cookies, storage and proxies are deleted for good.",
    action: "Delete",
    async submit() {
      await api.profiles.delete(id);
      redirect("/profiles");
      return "Profile deleted";
    },
  });
}

function renewFingerprint({ id }: Profile): void {
  confirmStep({
    title: "Give it a new fingerprint?",
    body: "On its next run the profile looks like another device. The old fingerprint cannot be brought back.",
    action: "Renew",
    submit: () => api.profiles.newIdentity(id).then(() => "It gets a new fingerprint on its next run"),
  });
}

function Actions({ profile }: { profile: Profile }): VNode {
  return (
    <>
      <Button needs="manage" onClick={() => deleteProfile(profile)}>
        Delete
      </Button>
      <Button needs="manage" onClick={() => exportProfiles([profile])}>
        Export
      </Button>
      <Button needs="manage" onClick={() => editProfile(profile)}>
        Edit
      </Button>
      {profile.heldBy ? (
        <a class="button primary" href={href(`/sessions/${profile.heldBy}`)}>
          Go to its session
        </a>
      ) : (
        <Button look="primary" icon="play" needs="run" onClick={() => openSession(profile.name)}>
          Launch
        </Button>
      )}
    </>
  );
}

function Details({ profile }: { profile: Profile }): VNode {
  const unset = <span class="muted">Default</span>;
  const identity = {
    System: profile.os ? SYSTEMS[profile.os] : unset,
    Locale: profile.locale ?? unset,
    "Time zone": profile.timezone ?? unset,
    Viewport: viewportText(profile.viewport) || unset,
    "Scale factor": profile.viewport?.deviceScaleFactor,
    Device: profile.viewport?.mobile && "Mobile",
    "Color scheme": profile.colorScheme && COLOR_SCHEMES[profile.colorScheme],
    Position: positionText(profile.geolocation),
  };
  const about = {
    Tags: <Tags tags={profile.tags} />,
    Notes: profile.notes,
    Created: <Time at={profile.createdAt} />,
    "Data saved": <Time at={profile.stateSavedAt} otherwise="Never" />,
  };
  const renew = profile.hasFingerprint && (
    <Button look="quiet" needs="manage" onClick={() => renewFingerprint(profile)}>
      New fingerprint
    </Button>
  );
  return (
    <div class="split">
      <div class="stack">
        <StoredData profile={profile} />
        <Proxies profile={profile} />
      </div>
      <div class="stack">
        <Card title="Details">
          <Facts facts={about} />
        </Card>
        <Card title="Identity" actions={renew}>
          <Facts facts={identity} />
        </Card>
      </div>
    </div>
  );
}

export function ProfilePage({ id }: { id: string }): VNode {
  const query = useQuery(() => api.profiles.get(id), id, 15_000);
  const profile = query.data;
  return (
    <Page
      title={profile?.name ?? "Profile"}
      parent={{ path: "/profiles", title: "Profiles" }}
      badge={profile?.heldBy && <Status value="in_use" />}
      about={<code>{id}</code>}
      actions={profile && <Actions profile={profile} />}
    >
      <Loaded query={query}>{(loaded) => <Details profile={loaded} />}</Loaded>
    </Page>
  );
}
