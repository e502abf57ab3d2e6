import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { UsageItem } from "../../../protocol/accounts.ts";
import { count, duration, NONE, percent, plural, sum, words } from "../../lib/format.ts";
import { spread } from "../../lib/periods.ts";
import { href } from "../../lib/router.ts";
import { can } from "../../lib/sign-in.ts";
import { Chart } from "../../ui/chart.tsx";
import { Segments } from "../../ui/fields.tsx";
import { Card, type Figure, Figures } from "../../ui/layout.tsx";
import { LimitsInUse } from "../../ui/limits-in-use.tsx";
import { PeriodPage } from "../../ui/period-page.tsx";
import { Notice } from "../../ui/states.tsx";
import { Ranking } from "../../ui/values.tsx";
import { loadOverview, type OverviewData } from "./figures.ts";

type Measure = Exclude<keyof UsageItem, "group">;
const total = (items: UsageItem[], measure: Measure): number => sum(items, (item) => item[measure]);
const meanMs = (items: UsageItem[]): number | null =>
  total(items, "succeeded") === 0 ? null : total(items, "durationMs") / total(items, "succeeded");

function runway({ account: { balance }, creditsPerDay }: OverviewData): string {
  if (balance === 0) return "No credits left";
  if (creditsPerDay === 0) return "Nothing spent this week";
  const days = Math.floor(balance / creditsPerDay);
  if (days > 365) return "Over a year at this rate";
  return days === 0 ? "Under a day at this rate" : `${plural(days, "day")} left at this rate`;
}

function figuresOf(data: OverviewData): Figure[] {
  const { account, usage, held } = data;
  const [succeeded, failed, latency] = [total(usage, "succeeded"), total(usage, "failed"), meanMs(usage)];
  const holding = `${held.isComplete ? "" : "Over "}${count(held.credits)} more held by live work`;
  return [
    { label: "Balance", value: count(account.balance), note: runway(data) },
    {
      label: "Credits spent",
      value: count(total(usage, "credits")),
      note: held.credits > 0 ? holding : "After refunds",
    },
    { label: "Tasks", value: count(total(usage, "tasks")), note: `${count(succeeded)} succeeded` },
    { label: "Success rate", value: percent(succeeded, succeeded + failed), note: `${count(failed)} failed` },
    { label: "Mean latency", value: latency === null ? NONE : duration(latency), note: "Queue time included" },
  ];
}

function Charts({ data: { period, usage } }: { data: OverviewData }): VNode {
  const [shown, setShown] = useState<"credits" | "latency">("credits");
  const buckets = spread(period, usage, (item) => item.group);
  const over = (measure: Measure): number[] => buckets.map((items) => total(items, measure));
  const cancelled = buckets.map((items) => sum(items, (item) => item.tasks - item.succeeded - item.failed));
  const { labels, unit } = period;
  const switcher = (
    <Segments label="Chart" options={{ credits: "Credits", latency: "Latency" }} value={shown} onChange={setShown} />
  );
  return (
    <div class="columns roomy">
      <Card title={`Tasks per ${unit}`}>
        <Chart
          title={`Tasks per ${unit}`}
          labels={labels}
          series={[
            { name: "Succeeded", color: "green", values: over("succeeded") },
            { name: "Failed", color: "red", values: over("failed") },
            { name: "Cancelled", color: "grey", values: cancelled },
          ]}
        />
      </Card>
      <Card title={`${words(shown)} per ${unit}`} actions={switcher}>
        {shown === "credits" ? (
          <Chart
            title={`Credits per ${unit}`}
            labels={labels}
            series={[{ name: "Spent", color: "orange", values: over("credits") }]}
          />
        ) : (
          <Chart
            title={`Latency per ${unit}`}
            labels={labels}
            shape="lines"
            format={duration}
            series={[{ name: "Mean", color: "blue", values: buckets.map(meanMs) }]}
          />
        )}
      </Card>
    </div>
  );
}

function Summary({ data }: { data: OverviewData }): VNode {
  const { account, period, usage, hosts, errors, held } = data;
  const from = period.from.slice(0, 10);
  const hostRanks = hosts.map(({ group, credits }) =>
    group
      ? { name: group, value: credits, to: href("/tasks", { host: group, from }) }
      : { name: "No host", value: credits },
  );
  const errorRanks = errors.map(({ group, tasks }) => ({
    name: words(group),
    value: tasks,
    to: href("/tasks", { status: "failed", from }),
  }));
  return (
    <>
      {(account.balance < account.lowBalanceThreshold || account.balance === 0) && (
        <Notice tone="warn">
          The balance is low. Work is refused once it runs out, so ask the operator for more credits.
        </Notice>
      )}
      {account.owed > 0 && (
        <Notice tone="warn">This account owes {plural(account.owed, "credit")}, which later credits pay first.</Notice>
      )}
      {account.refundsToday > 0 && account.refundsToday >= account.limits.maxRefundsPerDay && (
        <Notice tone="warn">
          Today's refunds are used up. Until midnight UTC, a browser task that fails or is cancelled after its page has
          loaded keeps its charge.
        </Notice>
      )}
      <Figures figures={figuresOf(data)} />
      {usage.length === 0 && held.credits === 0 && can("run") && (
        <Card
          title="No work in this period"
          about="Open a page in a real browser, and copy the call into your own code."
          flush
          actions={
            <a class="button primary" href={href("/playground")}>
              Open the playground
            </a>
          }
        />
      )}
      <Charts data={data} />
      <div class="columns">
        <Card title="Top hosts" about="By credits spent">
          <Ranking ranks={hostRanks} none="No hosts in this period" />
        </Card>
        <Card title="Top errors" about="By failed tasks">
          <Ranking ranks={errorRanks} tone="bad" none="No errors in this period" />
        </Card>
        <Card title="Limits in use" about={account.plan ? `Now, on the plan ${account.plan}` : "Now"}>
          <LimitsInUse account={account} />
        </Card>
      </div>
    </>
  );
}

export function Overview(): VNode {
  return (
    <PeriodPage title="Overview" initial="30d" load={loadOverview} everyMs={30_000}>
      {(data) => <Summary data={data} />}
    </PeriodPage>
  );
}
