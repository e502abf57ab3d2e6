import type { VNode } from "preact";
import type { Rollup } from "../../../protocol/reports.ts";
import { api } from "../../lib/api.ts";
import { count, duration, NONE, percent, sum, words } from "../../lib/format.ts";
import { type Period, spread } from "../../lib/periods.ts";
import { Chart } from "../../ui/chart.tsx";
import { Card, Figures } from "../../ui/layout.tsx";
import { PeriodPage } from "../../ui/period-page.tsx";
import { type Rank, Ranking } from "../../ui/values.tsx";

interface TelemetryData {
  period: Period;
  byHour: Rollup[];
  byEngine: Rollup[];
  bySite: Rollup[];
}

const tasksIn = (rollups: Rollup[]): number => sum(rollups, (rollup) => rollup.count);
const succeeded = (rollups: Rollup[]): Rollup[] => rollups.filter(({ outcome }) => outcome === "succeeded");
const failed = (rollups: Rollup[]): Rollup[] =>
  rollups.filter(({ outcome }) => outcome !== "succeeded" && outcome !== "cancelled");
const meanMs = (rollups: Rollup[]): number | null =>
  rollups.length === 0 ? null : sum(rollups, (rollup) => rollup.meanMs * rollup.count) / tasksIn(rollups);

/** Histograms give a bound, not a value. */
function percentile(rollups: Rollup[], share: number): string {
  const bounds = rollups[0]?.histogram.map((bucket) => bucket.upToMs) ?? [];
  let left = tasksIn(rollups) * share;
  for (const [at, bound] of bounds.entries()) {
    left -= sum(rollups, ({ histogram }) => histogram[at]?.count ?? 0);
    if (left <= 0) return bound === null ? `> ${duration(bounds[at - 1] ?? 0)}` : `≤ ${duration(bound)}`;
  }
  return NONE;
}

function ranksOf(rollups: Rollup[], nameOf: (rollup: Rollup) => string): Rank[] {
  return [...Map.groupBy(rollups, nameOf)]
    .map(([name, group]) => ({ name, value: tasksIn(group) }))
    .sort((left, right) => right.value - left.value)
    .slice(0, 5);
}

async function load(period: Period): Promise<TelemetryData> {
  const { from } = period;
  const [byHour, byEngine, bySite] = await Promise.all([
    Array.fromAsync(api.admin.telemetry({ from, groupBy: "hour,outcome", limit: 1000 })),
    api.admin.telemetry({ from, groupBy: "engine,version" }),
    api.admin.telemetry({ from, groupBy: "site", limit: 5 }),
  ]);
  return { period, byHour, byEngine: byEngine.items, bySite: bySite.items };
}

function Summary({ data: { period, byHour, byEngine, bySite } }: { data: TelemetryData }): VNode {
  const { labels, unit } = period;
  const buckets = spread(period, byHour, (rollup) => rollup.hour ?? "");
  const [good, bad] = [succeeded(byHour), failed(byHour)];
  const none = "Nothing in this period";
  return (
    <>
      <Figures
        figures={[
          { label: "Tasks run", value: count(tasksIn(byHour)), note: "Over all accounts" },
          {
            label: "Success rate",
            value: percent(tasksIn(good), tasksIn([...good, ...bad])),
            note: `${count(tasksIn(bad))} failed`,
          },
          { label: "Median run time", value: percentile(good, 0.5), note: "Of tasks that succeeded" },
          { label: "95th percentile", value: percentile(good, 0.95), note: "Of tasks that succeeded" },
        ]}
      />
      <div class="columns roomy">
        <Card title={`Tasks per ${unit}`}>
          <Chart
            title={`Tasks per ${unit}`}
            labels={labels}
            series={[
              { name: "Succeeded", color: "green", values: buckets.map(succeeded).map(tasksIn) },
              { name: "Failed", color: "red", values: buckets.map(failed).map(tasksIn) },
            ]}
          />
        </Card>
        <Card title={`Run time per ${unit}`}>
          <Chart
            title={`Run time per ${unit}`}
            labels={labels}
            shape="lines"
            format={duration}
            series={[{ name: "Mean", color: "blue", values: buckets.map(succeeded).map(meanMs) }]}
          />
        </Card>
      </div>
      <div class="columns">
        <Card title="Failures" about="By cause">
          <Ranking ranks={ranksOf(bad, ({ outcome }) => words(outcome ?? ""))} tone="bad" none={none} />
        </Card>
        <Card title="Engines" about="With the node's version">
          <Ranking ranks={ranksOf(byEngine, ({ engine, version }) => `${engine} · ${version}`)} none={none} />
        </Card>
        <Card title="Busiest sites" about="Most names are hashed">
          <Ranking ranks={ranksOf(bySite, ({ site }) => (site && site !== "none" ? site : "No site"))} none={none} />
        </Card>
      </div>
    </>
  );
}

export function Telemetry(): VNode {
  const about = "Anonymized outcomes, as nodes report them.";
  return (
    <PeriodPage title="Telemetry" about={about} initial="24h" load={load} everyMs={60_000}>
      {(data) => <Summary data={data} />}
    </PeriodPage>
  );
}
