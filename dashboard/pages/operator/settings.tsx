import type { ComponentChildren, VNode } from "preact";
import { canonicalDomain } from "../../../protocol/domains.ts";
import type { Prices, Settings, SettingsPatch } from "../../../protocol/settings.ts";
import { api } from "../../lib/api.ts";
import { bytes, DAY_MS, HOUR_MS } from "../../lib/format.ts";
import { listOf, numberOf, onSubmit } from "../../lib/forms.ts";
import { keysOf, LIMITS } from "../../lib/labels.ts";
import { refresh, useAction, useQuery } from "../../lib/queries.ts";
import { Button } from "../../ui/button.tsx";
import { Check, NumberInput, TextArea } from "../../ui/fields.tsx";
import { Card, Page } from "../../ui/layout.tsx";
import { ErrorNotice, Loaded } from "../../ui/states.tsx";
import { toast } from "../../ui/toast.tsx";
import { SettingsTable, type TableSetting } from "./settings-table.tsx";

const PRICES: Record<keyof Prices, string> = { http: "HTTP task", browser: "Browser task", session: "Session minute" };

const PLANS: TableSetting = {
  field: "plans",
  title: "Plans",
  about: "Named sets of limits to give to accounts",
  noun: "plan",
  nameLabel: "Plan",
  labels: LIMITS,
  warning: "Move its accounts to another plan first: a plan in use cannot be deleted.",
};
const DOMAIN_PRICES: TableSetting = {
  field: "domainPrices",
  title: "Prices by domain",
  about: "For a domain and its subdomains. The most specific wins",
  noun: "price",
  nameLabel: "Domain",
  canonical: canonicalDomain,
  labels: PRICES,
  warning: "Work on this domain goes back to the usual prices.",
};

interface SectionProps {
  title: string;
  about: string;
  patchOf(form: FormData): SettingsPatch;
  children: ComponentChildren;
}

function Section({ title, about, patchOf, children }: SectionProps): VNode {
  const { busy, error, run } = useAction();
  async function save(form: FormData): Promise<void> {
    await api.admin.settings.update(patchOf(form));
    toast(`${title} saved`);
    refresh();
  }
  return (
    <form onSubmit={onSubmit((form) => run(() => save(form)))}>
      <Card
        title={title}
        about={about}
        actions={
          <Button busy={busy} label={`Save ${title.toLowerCase()}`}>
            Save
          </Button>
        }
      >
        {children}
        <ErrorNotice error={error} />
      </Card>
    </form>
  );
}

const pricesPatch = (form: FormData): SettingsPatch => ({
  prices: Object.fromEntries(keysOf(PRICES).map((name) => [name, numberOf(form, name)])),
});

const sitesPatch = (form: FormData): SettingsPatch => ({
  deniedDomains: listOf(form, "denied", /[\s,]+/),
  hostConcurrency: numberOf(form, "hostConcurrency"),
  requireRobots: form.has("robots"),
});

const GB = 1e9;

function storagePatch(form: FormData): SettingsPatch {
  const days = numberOf(form, "days");
  return {
    resultRetentionMs: Math.round((numberOf(form, "hours") ?? 0) * HOUR_MS),
    historyRetentionMs: days === undefined ? null : Math.round(days * DAY_MS),
    databaseCapacityBytes: Math.round((numberOf(form, "gigabytes") ?? 0) * GB),
  };
}

function StorageSection({ settings }: { settings: Settings }): VNode {
  const { resultRetentionMs, historyRetentionMs, databaseCapacityBytes } = settings;
  const size = useQuery(() => api.admin.storage()).data?.databaseBytes;
  return (
    <Section title="Storage" about="What the gateway keeps" patchOf={storagePatch}>
      <div class="fields">
        <NumberInput
          label="Hours to keep results"
          name="hours"
          step="any"
          initial={resultRetentionMs / HOUR_MS}
          hint="History stays"
          required
        />
        <NumberInput
          label="Days to keep history"
          name="days"
          step="any"
          initial={historyRetentionMs && historyRetentionMs / DAY_MS}
          placeholder="For ever"
          hint="Older history is deleted for good"
        />
        <NumberInput
          label="Database capacity in GB"
          name="gigabytes"
          step="any"
          initial={databaseCapacityBytes / GB}
          hint={size !== undefined && `It holds ${bytes(size)} now`}
          required
        />
      </div>
    </Section>
  );
}

const capacityPatch = (form: FormData): SettingsPatch => ({
  spareSlotPercent: numberOf(form, "spare"),
  maxPoolQueued: numberOf(form, "maxPoolQueued"),
  anonymousRequestsPerMinute: numberOf(form, "anonymous"),
});

function Sections({ settings }: { settings: Settings }): VNode {
  return (
    <>
      <Section title="Prices" about="In credits, for work accepted from now on" patchOf={pricesPatch}>
        <div class="fields">
          {keysOf(PRICES).map((name) => (
            <NumberInput key={name} label={PRICES[name]} name={name} initial={settings.prices[name]} required />
          ))}
        </div>
      </Section>
      <SettingsTable setting={DOMAIN_PRICES} settings={settings} />
      <SettingsTable setting={PLANS} settings={settings} />
      <Section title="Site rules" about="How your nodes treat the sites they visit" patchOf={sitesPatch}>
        <div class="columns">
          <TextArea
            label="Denied domains"
            name="denied"
            rows={4}
            defaultValue={settings.deniedDomains.join("\n")}
            hint="One a line. Subdomains are denied too."
          />
          <div class="stack">
            <NumberInput
              label="Tasks at once against one host"
              name="hostConcurrency"
              min={1}
              initial={settings.hostConcurrency}
              hint="Per pool, over all accounts"
              required
            />
            <Check label="Obey robots.txt" name="robots" defaultChecked={settings.requireRobots} />
          </div>
        </div>
      </Section>
      <Section title="Capacity" about="What the gateway takes in" patchOf={capacityPatch}>
        <div class="fields">
          <NumberInput
            label="Spare slots in %"
            name="spare"
            initial={settings.spareSlotPercent}
            hint="For accounts that a full node would shut out"
            required
          />
          <NumberInput
            label="Queued tasks per pool"
            name="maxPoolQueued"
            min={1}
            initial={settings.maxPoolQueued}
            hint="Over all accounts"
            required
          />
          <NumberInput
            label="Requests without a key"
            name="anonymous"
            min={1}
            initial={settings.anonymousRequestsPerMinute}
            hint="A minute, per address"
            required
          />
        </div>
      </Section>
      <StorageSection settings={settings} />
    </>
  );
}

export function SettingsPage(): VNode {
  const query = useQuery(() => api.admin.settings.get());
  return (
    <Page title="Settings" about="They apply to every account.">
      <Loaded query={query}>{(settings) => <Sections settings={settings} />}</Loaded>
    </Page>
  );
}
