import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Profile, ProxyCheck } from "../../../protocol/profiles.ts";
import { api } from "../../lib/api.ts";
import { duration } from "../../lib/format.ts";
import { refresh } from "../../lib/queries.ts";
import { Button } from "../../ui/button.tsx";
import { Card } from "../../ui/layout.tsx";
import { toast } from "../../ui/toast.tsx";
import { Named } from "../../ui/values.tsx";
import { editProfile, ROTATIONS } from "./editor.tsx";

function describe({ ok, ip, country, timezone, latencyMs, error }: ProxyCheck): string {
  if (!ok) return error?.message ?? "The proxy failed.";
  return ["Works", ip, country, timezone, latencyMs !== null && duration(latencyMs)].filter(Boolean).join(" · ");
}

function ProxyRow({ profile, index }: { profile: Profile; index: number }): VNode {
  const [check, setCheck] = useState<ProxyCheck>();
  const proxy = profile.proxies[index] ?? "";
  async function test(adopt: boolean): Promise<void> {
    const outcome = await api.profiles.checkProxy(profile.id, { index, adopt });
    setCheck(outcome);
    if (outcome.adopted.length === 0) return;
    toast(`The profile took the proxy's ${outcome.adopted.join(", ")}`);
    refresh();
  }
  return (
    <li>
      <div class="summary">
        <Named name={proxy} />
        {check?.timezone && (
          <Button look="quiet" onClick={() => test(true)}>
            Match its location
          </Button>
        )}
        <Button needs="manage" label={`Test ${proxy}`} onClick={() => test(false)}>
          Test
        </Button>
      </div>
      <small role="status" class={`toned ${check?.ok ? "good" : "bad"}`}>
        {check && describe(check)}
      </small>
    </li>
  );
}

export function Proxies({ profile }: { profile: Profile }): VNode {
  const { proxies, rotation } = profile;
  const about =
    proxies.length === 0
      ? "None. Traffic leaves from the node's own address."
      : proxies.length > 1 && `Used ${ROTATIONS[rotation].toLowerCase()}`;
  const verb = proxies.length > 0 ? "Change" : "Add";
  const edit = (
    <Button needs="manage" label={`${verb} proxies`} onClick={() => editProfile(profile)}>
      {verb}
    </Button>
  );
  return (
    <Card title="Proxies" about={about} actions={edit} flush>
      {proxies.length > 0 && (
        <ul class="body stack tight">
          {proxies.map((proxy, index) => (
            <ProxyRow key={`${index} ${proxy}`} profile={profile} index={index} />
          ))}
        </ul>
      )}
    </Card>
  );
}
