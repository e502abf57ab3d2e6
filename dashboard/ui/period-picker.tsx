import type { VNode } from "preact";
import { PERIODS, type PeriodName } from "../lib/periods.ts";
import { setParams } from "../lib/router.ts";
import { Segments } from "./fields.tsx";

/** Keeps the choice in the URL. */
export function PeriodPicker({ value }: { value: PeriodName }): VNode {
  return <Segments label="Period" options={PERIODS} value={value} onChange={(period) => setParams({ period })} />;
}
