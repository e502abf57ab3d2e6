import type { Page } from "../../../protocol/common.ts";
import type { CrashGroup, CrashQuery, Rollup, RollupQuery } from "../../../protocol/reports.ts";

/** A gateway may be deployed without either report Worker. */
export interface ReportBindings {
  TELEMETRY?: Fetcher & { rollups(query: RollupQuery, siteKey: string): Promise<Page<Rollup>> };
  CRASHES?: Fetcher & { groups(query: CrashQuery): Promise<Page<CrashGroup>> };
  FOXGATE_SITE_KEY?: string;
}
