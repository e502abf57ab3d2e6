import type { ComponentChildren, VNode } from "preact";
import { PERIODS, type Period, type PeriodName, periodName, periodOf } from "../lib/periods.ts";
import { useQuery } from "../lib/queries.ts";
import { place, setParams } from "../lib/router.ts";
import { useStore } from "../lib/store.ts";
import { Segments } from "./fields.tsx";
import { Page } from "./layout.tsx";
import { Loaded } from "./states.tsx";

interface PeriodPageProps<Data> {
  title: string;
  about?: string;
  initial: PeriodName;
  load(period: Period): Promise<Data>;
  everyMs: number;
  children(data: Data): ComponentChildren;
}

/** A page of figures over a period that the reader picks. The choice is kept in the URL. */
export function PeriodPage<Data>({ title, about, initial, load, everyMs, children }: PeriodPageProps<Data>): VNode {
  const name = periodName(useStore(place).params.period, initial);
  const query = useQuery(() => load(periodOf(name)), name, everyMs);
  const picker = (
    <Segments label="Period" options={PERIODS} value={name} onChange={(period) => setParams({ period })} />
  );
  return (
    <Page title={title} about={about} actions={picker}>
      <Loaded query={query}>{children}</Loaded>
    </Page>
  );
}
